
async function start() {
  const data = await unpack(byId("packed-data").textContent).json();
  timeBase.start = data.startClock;
  const viewer = new Viewer(data, await unpackSamples(byId("packed-samples").textContent));
  if (data.editing) new Editor(viewer);
}

start();
