
// Draws a segment as it will stand on paper, at 25 mm/s and 10 mm/mV, and returns its caption.
function drawForPaper(ecg, time, strip) {
  Object.assign(ecg, { printed: true, ...STANDARD });
  ecg.centreOn(time, strip);
  ecg.draw();
  return `from ${clock(ecg.start)} · ${ecg.scaleInWords()}`;
}

function printedStrip({ data, ecg }, [time, words]) {
  const figure = document.createElement("figure");
  const caption = figure.appendChild(document.createElement("figcaption"));
  const strip = new Ecg(figure.appendChild(document.createElement("canvas")), data, ecg.samples);
  if (data.leads.length > 3) strip.showLeads([data.mainLead]);
  caption.textContent = `${words}, ${drawForPaper(strip, time)}`;
  return figure;
}

// On paper the segment in view is followed by the longest and the fastest events.
function bindPrinting(viewer) {
  const { ecg, data } = viewer;
  let onScreen = null;
  window.addEventListener("beforeprint", () => {
    onScreen ??= { printed: false, start: ecg.start, speed: ecg.speed, gain: ecg.gain, leads: ecg.leads };
    const startsRecording = ecg.start <= ecg.strip.start;
    if (ecg.leads.length > 3) ecg.leads = [data.mainLead];
    byId("printed-scale").textContent = `Strip ${drawForPaper(ecg, startsRecording ? ecg.start : ecg.middle, ecg.strip)}`;
    const notable = data.editing || data.duration <= 2 * ecg.span ? [] : data.notable;
    byId("printed-strips").replaceChildren(...notable.map((moment) => printedStrip(viewer, moment)));
  });
  window.addEventListener("afterprint", () => {
    Object.assign(ecg, onScreen);
    onScreen = null;
    byId("printed-strips").replaceChildren();
    viewer.layOut();
  });
}
