"""For tests of the page. Importing this skips them where playwright is missing."""

import time

import pytest

sync_api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
expect = sync_api.expect

PHONE, LAPTOP = {"width": 360, "height": 640}, {"width": 1280, "height": 720}
SIZES = (PHONE, {"width": 844, "height": 390}, {"width": 1920, "height": 1080}, LAPTOP)

# Headless Chromium has no voices. These begin after `speech.latency` ms, unless `speech.fails`.
SPEECH = """
window.speech = { spoken: [], chimes: 0, latency: 0, fails: false };
window.SpeechSynthesisUtterance = class { constructor(text) { this.text = text; } };
const voices = ["en", "de"].flatMap((lang) =>
    ["remote", "first", "second"].map((name) => ({ name, lang, localService: name !== "remote", default: false })));
Object.defineProperty(window, "speechSynthesis", { value: {
    getVoices: () => voices, addEventListener() {}, cancel() {},
    speak: (utterance) => setTimeout(() => {
        if (speech.fails) return utterance.onerror();
        speech.spoken.push(`${utterance.voice.name}: ${utterance.text}`);
        utterance.onstart();
        setTimeout(utterance.onend, 10);
    }, speech.latency),
} });
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (at) { speech.chimes++; start.call(this, at); };
"""  # noqa: E501


def button(page, name):
    return page.get_by_role("button", name=name, exact=name == "Ask")


def until(page, condition, what="the condition"):
    """Waits in the browser, which must go on being served."""
    deadline = time.monotonic() + 120
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        page.wait_for_timeout(30)
    return result


def show(page, view):
    page.evaluate("(view) => { location.hash = view; }", view)


def spoken(page):
    return page.evaluate("speech.spoken")


def misfits(page, within):
    """The words that are broken over lines, leave their box, or are off the screen."""
    return page.locator(within).evaluate(
        r"""(root) => {
            const [texts, found] = [document.createTreeWalker(root, NodeFilter.SHOW_TEXT), []];
            for (let text; (text = texts.nextNode()); ) {
                if (!text.parentElement.checkVisibility()) continue;
                const box = text.parentElement.closest("li, p, div").getBoundingClientRect();
                for (const { 0: word, index } of text.data.matchAll(/[\p{L}\p{N}]+/gu)) {
                    const range = new Range();
                    range.setStart(text, index);
                    range.setEnd(text, index + word.length);
                    const lines = new Set([...range.getClientRects()].map(({ top }) => top));
                    const { left, right, top, bottom } = range.getBoundingClientRect();
                    const isInside = left >= Math.max(0, box.left - 1) && top >= 0
                        && right <= Math.min(innerWidth, box.right + 1) && bottom <= innerHeight;
                    if (lines.size > 1 || !isInside) found.push(word);
                }
            }
            return found;
        }"""
    )
