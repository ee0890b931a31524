"""One guard for every button: the second half of a double click does nothing.

It runs in the browser, since only the browser knows where a click fell. By the time of the second click the page may
have been drawn again, with another button in the same place.
"""

import streamlit as st

_SCRIPT = """<script>
(() => {
  if (window.pricingClickGuard) return;
  window.pricingClickGuard = true;
  const BUTTONS = "[data-testid='stButton'] button, [data-testid='stFormSubmitButton'] button";
  const DOUBLE_CLICK_MS = 500;
  const NEAR_PIXELS = 10;
  let last = null;

  const isRunning = () => document.querySelector("[data-testid='stApp']")?.dataset.testScriptState !== "notRunning";

  // A click is repeated until the time of a double click has passed and the page has answered it.
  const forgetOnceAnswered = (click) => {
    if (last !== click) return;
    if (isRunning()) setTimeout(forgetOnceAnswered, 50, click);
    else last = null;
  };

  const isRepeat = (event) => {
    if (last === null) return false;
    if (last.button.contains(event.target)) return true;
    const byPointer = last.byPointer && (event.type !== "click" || event.detail > 0);
    return byPointer && Math.hypot(event.clientX - last.x, event.clientY - last.y) <= NEAR_PIXELS;
  };

  const guard = (event) => {
    if (isRepeat(event)) {
      event.preventDefault();
      event.stopImmediatePropagation();
    } else if (event.type === "click") {
      const button = event.target.closest?.(BUTTONS);
      last = button ? {button, x: event.clientX, y: event.clientY, byPointer: event.detail > 0} : null;
      if (last) setTimeout(forgetOnceAnswered, DOUBLE_CLICK_MS, last);
    }
  };
  for (const kind of ["pointerdown", "mousedown", "click"]) window.addEventListener(kind, guard, true);
})();
</script>"""


def guard_clicks() -> None:
    st.html(_SCRIPT, unsafe_allow_javascript=True)
