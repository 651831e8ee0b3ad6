"""The review page in Chromium, served by the command, from the first key to the saved files."""

import re
import signal
import subprocess

import numpy as np
import pandas as pd
import pytest

import beatprint
from beatprint.core.recording import STANDARD_LEADS
from beatprint.io.writing import write_record

FS = 360
PX_PER_S = 100
BAND_Y, PAPER_Y = 8, 100
SCREEN = {"width": 1366, "height": 800}


@pytest.fixture
def server(command, results):
    words = [*command, "review", results, "--no-browser"]
    piped = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A suite that runs in the background ignores Ctrl-C, and the command would inherit that.
    with subprocess.Popen(words, **piped, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as process:
        yield process
        process.kill()


@pytest.fixture
def before(results):
    return beatprint.load_labels(results)


@pytest.fixture
def page(browser, server):
    url = server.stdout.readline().removeprefix("Review: ").strip()
    assert url.startswith("http://127.0.0.1:"), server.stderr.read()
    context, faults = browser.new_context(viewport=SCREEN), []
    context.on("weberror", lambda error: faults.append(error.error))
    context.on("request", lambda request: request.url.startswith((url, "blob:")) or faults.append(request.url))
    page = context.new_page()
    page.goto(url)
    settle(page)
    yield page
    context.close()
    assert not faults


def settle(page):
    page.locator("#editor[aria-busy=false]").wait_for()


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)
    settle(page)


def asked_s(page):
    minutes, seconds = re.search(r"beat at 0:(\d+):([\d.]+\d)", page.inner_text("#question")).groups()
    return 60 * int(minutes) + float(seconds)


def go_to(page, seconds):
    page.fill("#time", f"{seconds:.3f}")
    press(page, "Enter")


def spot(page, from_middle_s, y=PAPER_Y):
    box = page.locator("#ecg").bounding_box()
    return box["x"] + box["width"] / 2 + from_middle_s * PX_PER_S, box["y"] + y


def drag(page, start_s, stop_s, y=PAPER_Y):
    """Between two times, counted from the middle of the view."""
    page.mouse.move(*spot(page, start_s, y))
    page.mouse.down()
    page.mouse.move(*spot(page, stop_s, y), steps=4)
    page.mouse.up()
    settle(page)


def click(page, selector):
    page.click(selector)
    settle(page)


def plain_beat(labels):
    """The row of an N beat between two others, in the middle of the recording."""
    is_n = labels.beats["label"] == "N"
    return (is_n & is_n.shift(1) & is_n.shift(-1))[100:].idxmax()


def t_offset(labels, beat):
    return labels.waves.query("wave == 'T' and beat == @beat", local_dict={"beat": beat})["offset"].item()


def named_s(results):
    rhythms = beatprint.load_labels(results).rhythms.query("reviewed")
    return rhythms["rhythm"].tolist(), (rhythms[["start", "stop"]].to_numpy().ravel() / FS).tolist()


def answers_in(results):
    return pd.read_csv(results / "corrections.csv")


def test_keys_answer_skip_and_undo_and_ctrl_c_saves(page, server, results):
    first = beatprint.load_labels(results).to_review(1).iloc[0]
    assert "Please check" in page.inner_text("#question")
    assert asked_s(page) == pytest.approx(first["time_s"], abs=0.01)
    press(page, "f")
    assert answers_in(results)[["sample", "label"]].to_numpy().tolist() == [[first["sample"], "F"]]

    second_s = asked_s(page)
    press(page, "Space")
    third_s = asked_s(page)
    assert len({round(first["time_s"]), round(second_s), round(third_s)}) == 3
    press(page, "x")
    assert answers_in(results)["label"].tolist() == ["F", "X"]
    press(page, "z")
    assert answers_in(results)["label"].tolist() == ["F"] and asked_s(page) == third_s
    page.locator("footer", has_text="but for the 1 beat that a person reviewed").wait_for()

    server.send_signal(signal.SIGINT)
    assert server.wait(60) == 0
    assert pd.read_csv(results / "beats.csv").query("reviewed")["sample"].tolist() == [first["sample"]]


def test_a_family_a_missed_beat_and_noise_survive_a_killed_server(page, server, before, results):
    beats = before.beats
    last_v = beats.query("label == 'V'").iloc[-1]
    in_family = beats["family"] == last_v["family"]
    go_to(page, last_v["time_s"])
    assert page.inner_text("#family-size") == f"({in_family.sum()} beats)"
    press(page, "a", "f")
    assert not page.is_checked("#whole-family")
    assert beatprint.load_labels(results).beats["reviewed"].equals(in_family.astype(bool))

    middle_s = beats["time_s"][100:102].mean()
    go_to(page, middle_s)
    assert "No beat at" in page.inner_text("#question")
    press(page, "q", ".")
    assert asked_s(page) == pytest.approx(beats["time_s"][101], abs=0.01)

    go_to(page, 150)
    drag(page, 0, 3)
    press(page, "x")

    server.kill()
    server.wait()
    press(page, "z")
    assert "not saved" in page.inner_text("#trouble")
    labels = beatprint.load_labels(results)
    assert "V" not in labels.beats["label"].tolist()
    assert labels.beats.query("label == 'Q' and reviewed")["time_s"].tolist() == pytest.approx([middle_s], abs=0.01)
    assert labels.unusable[["start", "stop"]].to_numpy().ravel() / FS == pytest.approx([150, 153], abs=0.02)


def test_a_click_beside_a_beat_chooses_it_and_buttons_do_what_keys_do(page, before, results):
    row = plain_beat(before)
    go_to(page, before.beats["time_s"][row - 1])
    page.mouse.click(*spot(page, before.beats["rr_ms"][row] / 1000 + 0.15))
    click(page, "[data-answer=F]")
    assert "F, a person's answer" in page.inner_text("#question")
    click(page, "#undo")
    assert answers_in(results).empty and page.is_disabled("#undo")
    click(page, "#redo")
    assert page.is_disabled("#redo")
    click(page, "#save")
    assert "up to date" in page.inner_text("#outcome")
    saved = pd.read_csv(results / "beats.csv")
    assert saved.query("reviewed").index.tolist() == [row] and len(saved) == len(before.beats)


def test_shift_and_a_class_jumps_back_as_in_the_report(page, before, results):
    v_s = before.beats.query("label == 'V'")["time_s"].tolist()
    go_to(page, v_s[5])
    press(page, "Shift+V")
    assert asked_s(page) == pytest.approx(v_s[4], abs=0.01)
    assert not (results / "corrections.csv").exists()


def test_it_says_what_an_answer_took_along_and_leads_there(page, before, results):
    beat = before.beats.query("label == 'V'").iloc[3]
    go_to(page, beat["time_s"])
    press(page, "x")
    kept = beatprint.load_labels(results).beats["sample"]
    removed = before.beats[~before.beats["sample"].isin([*kept, beat["sample"]])]
    assert f"{len(removed)} other beats removed" in page.inner_text("#outcome")
    click(page, "#changes")
    assert asked_s(page) == pytest.approx(removed["time_s"].iloc[0], abs=0.01)
    press(page, "o")
    assert asked_s(page) == pytest.approx(removed["time_s"].iloc[1], abs=0.01)


def test_no_key_is_lost_while_an_answer_is_being_saved(page, before, results):
    go_to(page, before.beats["time_s"][60])
    held = []
    # A route that expires would let its request go.
    page.route("**/answer", lambda route: route.continue_() if held else held.append(route))
    for key in "f.q.szy.nz":
        page.keyboard.press(key)
    while not held:
        page.wait_for_timeout(10)
    assert not (results / "corrections.csv").exists()
    held[0].continue_()
    settle(page)
    assert answers_in(results)["label"].tolist() == ["F", "Q", "S"]
    assert answers_in(results)["sample"].tolist() == before.beats["sample"][60:63].tolist()


def test_dragging_the_end_of_a_t_wave_moves_it(page, before, results):
    row = plain_beat(before)
    end = t_offset(before, row)
    go_to(page, end / FS)
    drag(page, 0, 0.1)
    after = beatprint.load_labels(results)
    assert (t_offset(after, row) - end) / FS == pytest.approx(0.1, abs=0.012)
    assert after.unusable.empty and after.waves["reviewed"].sum() == 1
    page.locator("footer", has_text="but for the 1 wave that a person reviewed").wait_for()


def test_keys_move_a_point_for_a_family_and_one_out_of_order_is_refused(page, before, results):
    row = plain_beat(before)
    go_to(page, before.beats["time_s"][row])
    press(page, "Shift+B")
    assert "The T offset of the beat" in page.inner_text("#question")
    press(page, ">", ">", "a", "Enter")
    after = beatprint.load_labels(results)
    family = before.beats["family"] == before.beats["family"][row]
    gain_ms = after.beats["qt_ms"] - before.beats["qt_ms"]
    assert gain_ms[family].median() == pytest.approx(2 * 1000 / PX_PER_S, abs=3)
    assert np.allclose(gain_ms[~family].dropna(), 0, atol=0.2)

    page.mouse.click(*spot(page, -0.3))
    press(page, "Enter")
    assert "cannot be followed" in page.inner_text("#trouble")
    assert answers_in(results)["label"].tolist() == ["T_offset"]
    press(page, "Escape")
    assert page.is_hidden("#trouble")


def test_calipers_measure_and_answer_nothing_until_the_stretch_is_named(page, results):
    go_to(page, 100)
    page.keyboard.down("Shift")
    drag(page, -1, 1)
    page.keyboard.up("Shift")
    ms, bpm = re.search(r"Calipers .*: ([\d,]+) ms, (\d+) bpm", page.inner_text("#question")).groups()
    assert (int(ms.replace(",", "")), bpm) == (pytest.approx(2000, abs=12), "30")
    assert not (results / "corrections.csv").exists()
    click(page, "[data-rhythm=atrial_flutter]")
    assert named_s(results) == (["atrial_flutter"], pytest.approx([99, 101], abs=0.02))

    drag(page, 1, 4, BAND_Y)
    drag(page, -1, 0, BAND_Y)
    flutter = beatprint.load_labels(results).rhythms.query("rhythm == 'atrial_flutter'")
    assert [flutter["start"].min() / FS, flutter["stop"].max() / FS] == pytest.approx([100, 104], abs=0.02)


def test_keys_name_a_stretch_and_move_its_end(page, results):
    for seconds, keys in ((30, "["), (90, "]2"), (80, "i"), (120, "")):
        go_to(page, seconds)
        press(page, *keys)
    assert "move the ends of the chosen atrial fibrillation" in page.inner_text("#question")
    press(page, "]")
    names, ends_s = named_s(results)
    assert (names, ends_s) == (["atrial_fibrillation"], pytest.approx([30, 120]))
    page.locator(".tiles > div", has_text="AF or flutter").filter(has_text="45.0%").wait_for()


def test_episodes_are_checked_from_the_least_sure(page, before, results):
    episodes = before.rhythms.sort_values("confidence", kind="stable")
    press(page, "e")
    assert f"Episode 1 of {len(episodes)}" in page.inner_text("#status")
    press(page, "Enter", "3")
    assert answers_in(results)[["sample", "stop"]].to_numpy().tolist() == episodes.to_numpy()[:2, :2].tolist()
    assert answers_in(results)["label"].tolist() == [episodes["rhythm"].iloc[0], "atrial_flutter"]


def test_edits_to_the_file_are_followed_and_a_row_without_a_beat_is_named(page, before, results):
    first, second = before.beats["sample"][60:62]
    between = (first + second) // 2
    (results / "corrections.csv").write_text(f"sample,label\n{first},F\n{between},X\n")
    page.locator("#tally", has_text="Answers in corrections.csv: 2.").wait_for()
    assert f"X at sample {between} cannot be followed: no beat" in page.inner_text("#trouble")
    page.locator("footer", has_text="but for the 1 beat that a person reviewed").wait_for()


class TestTwelveLeads:
    @pytest.fixture
    def results(self, call, tmp_path):
        """So short that the first question is in the first view."""
        recording, _ = beatprint.simulate(seconds=10, leads=STANDARD_LEADS)
        call("label", write_record(recording, tmp_path), "--out", "out")
        return tmp_path / "out" / recording.name

    def test_the_response_to_an_answer_is_on_the_screen(self, page):
        page.select_option("#lead", "all")
        for edge in ("start", "end"):
            page.locator("#ecg").evaluate("(ecg, block) => ecg.scrollIntoView({ block })", edge)
            press(page, "f")
            assert "is F" in page.inner_text("#outcome") and page.is_hidden("#trouble")
            box = page.locator("#outcome").bounding_box()
            assert 0 < box["y"] < SCREEN["height"] - box["height"]
