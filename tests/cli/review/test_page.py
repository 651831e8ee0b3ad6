"""The review page in Chromium, served by the command, from the first key to the saved files."""

import re
import signal
import subprocess

import pandas as pd
import pytest

import beatprint

FS = 360
PX_PER_S = 100


@pytest.fixture
def server(command, results):
    words = [*command, "review", results, "--no-browser"]
    piped = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A suite that runs in the background ignores Ctrl-C, and the command would inherit that.
    with subprocess.Popen(words, **piped, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as process:
        yield process
        process.kill()


@pytest.fixture
def page(browser, server):
    url = server.stdout.readline().removeprefix("Review: ").strip()
    assert url.startswith("http://127.0.0.1:"), server.stderr.read()
    context, faults = browser.new_context(viewport={"width": 1366, "height": 800}), []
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


def press(page, key):
    page.keyboard.press(key)
    settle(page)


def asked_s(page):
    minutes, seconds = re.search(r"beat at 0:(\d+):([\d.]+\d)", page.inner_text("#question")).groups()
    return 60 * int(minutes) + float(seconds)


def go_to(page, seconds):
    page.fill("#time", f"{seconds:.3f}")
    page.keyboard.press("Enter")
    page.locator("#question", has_text=re.compile("beat at")).wait_for()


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


def test_a_family_a_missed_beat_and_noise_survive_a_killed_server(page, server, results):
    before = pd.read_csv(results / "beats.csv")
    is_v = before["label"] == "V"
    go_to(page, before["time_s"][is_v].iloc[-1])
    press(page, "Shift+F")

    middle_s = before["time_s"][100:102].mean()
    go_to(page, middle_s)
    assert "No beat at" in page.inner_text("#question")
    press(page, "q")
    press(page, ".")
    assert asked_s(page) == pytest.approx(before["time_s"][101], abs=0.01)

    go_to(page, 150)
    box = page.locator("#ecg").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2 + 3 * PX_PER_S, box["y"] + 100, steps=3)
    page.mouse.up()
    settle(page)

    server.kill()
    server.wait()
    press(page, "n")
    press(page, "z")
    assert "not saved" in page.inner_text("#trouble")
    labels = beatprint.load_labels(results)
    assert "V" not in labels.beats["label"].tolist()
    assert labels.beats.query("label == 'Q' and reviewed")["time_s"].tolist() == pytest.approx([middle_s], abs=0.01)
    assert labels.unusable[["start", "stop"]].to_numpy().ravel() / FS == pytest.approx([150, 153], abs=0.02)


def test_buttons_and_clicks_do_what_keys_do_and_w_writes_the_tables(page, results):
    before = pd.read_csv(results / "beats.csv")
    go_to(page, before["time_s"][60])
    width = page.locator("#ecg").bounding_box()["width"]
    page.click("#ecg", position={"x": width / 2 + before["rr_ms"][61] / 1000 * PX_PER_S + 4, "y": 100})
    page.click("[data-answer=F]")
    settle(page)
    assert "F, a person's answer" in page.inner_text("#question")
    press(page, "w")
    assert pd.read_csv(results / "beats.csv").query("reviewed").index.tolist() == [61]
    assert "up to date" in page.inner_text("#status")
