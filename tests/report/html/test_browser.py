"""The pages as Chromium lays them out, on a phone and on a desk."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --dump-dom"
)
MEASURE = """
const overlap = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
  && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 0.3 * Math.min(a.height, b.height);

function faults(frame) {
  const page = frame.contentDocument, found = [];
  if (page.documentElement.scrollWidth > frame.clientWidth) found.push("scrolls sideways");
  if (page.querySelector(".headline").getBoundingClientRect().bottom > 400)
    found.push("low verdict");
  for (const svg of page.querySelectorAll("svg")) {
    const edge = svg.getBoundingClientRect();
    if (!edge.width) continue;
    const words = [...svg.querySelectorAll("text")]
      .map(t => [t.textContent, t.getBoundingClientRect()]);
    words.forEach(([text, box], index) => {
      if (box.left < edge.left - 2 || box.right > edge.right + 2) found.push(`cut off: ${text}`);
      if (box.height < 7) found.push(`too small: ${text}`);
      for (const [other, next] of words.slice(index + 1))
        if (overlap(box, next)) found.push(`${text} on ${other}`);
    });
  }
  return found;
}

onload = () => {
  const seen = {};
  for (const frame of document.querySelectorAll("iframe"))
    seen[frame.title] = [360, 1200].flatMap(width => (frame.width = width, faults(frame)));
  document.body.textContent = JSON.stringify(seen);
};
"""


def test_nothing_overflows_or_collides(pages, tmp_path):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("Chromium is not on PATH")
    frames = "".join(
        f'<iframe title="{name}" height="640" srcdoc="{html.escape(page.source)}"></iframe>'
        for name, page in pages.items()
    )
    file = tmp_path / "frames.html"
    file.write_text(f'<meta charset="utf-8"><script>{MEASURE}</script>{frames}', encoding="utf-8")
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [chromium, *FLAGS.split(), *as_root, f"--user-data-dir={tmp_path}", file.as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=180).stdout
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert seen == {name: [] for name in pages}
