// Asks the service for its state twice a second, and says so when the answer is old.

import { showControls } from "./controls.js";
import { byId, html, reveal, say } from "./dom.js";
import { countdown, duration, sentenceCase } from "./format.js";
import { showSession } from "./session.js";

const POLL_MS = 500;
const PATIENCE_MS = 4000;
const STALE_AFTER_S = 5;
const PHASES = {
  "awaiting-arm": "Waiting to be armed",
  "awaiting-load": "Waiting for devices",
  checking: "Checking the bench",
};

let state = null;
let session = null;
let askedAt = null;
let isAsking = false;

// Either clock can miss time: one stops while a phone sleeps, and the other can be set back.
const now = () => [performance.now(), Date.now()];
const secondsSince = (then) => Math.max(...now().map((time, clock) => time - then[clock])) / 1000;

async function poll() {
  if (isAsking) return;
  isAsking = true;
  const asked = now();
  const answer = await fetch(`api/state?have=${state?.revision ?? "none"}`, {
    signal: AbortSignal.timeout(PATIENCE_MS),
  })
    .then((response) => response.json())
    .catch(() => null);
  isAsking = false;
  if (!answer?.status) return;
  [state, askedAt] = [answer, asked];
  showBanner();
  showControls(state);
  showProgress(state.status);
  if ("session" in answer) showSession((session = answer.session));
  showReports(state.reports);
}

function showBanner() {
  if (!state) return;
  const { status } = state;
  const age = state.age_s + secondsSince(askedAt);
  const isStale = age > STALE_AFTER_S;
  const cause = state.closing ? "The service has ended" : "No contact";
  const silence =
    state.closing && status.state === "safe" ? cause : `${cause}: state unknown, do not approach`;
  const words = isStale ? silence : status.state_words;
  document.body.classList.toggle("is-stale", isStale);
  document.title = `${words} · ${status.bench}`;
  byId("banner").dataset.state = isStale ? "stale" : status.state;
  say("state", words);
  say(
    "message",
    isStale
      ? `All that is shown here is ${duration(age)} old. The bench last said: “${status.state_words}”.`
      : status.message,
  );
  say("link", isStale ? "○ Stale, trying again" : "● Live");
  reveal("countdown", !isStale && status.state === "misfire-wait" && status.misfire_wait_left_s != null);
  say("wait", countdown(Math.max(status.misfire_wait_left_s - age, 0)));
}

function showProgress(status) {
  say("bench", status.bench);
  reveal("simulated", status.simulated);
  reveal("meter", status.devices_planned);
  say("done", `${status.devices_done} of ${status.devices_planned} devices`);
  say("phase", PHASES[status.phase] ?? sentenceCase(status.phase));
  const timeLeft =
    status.phase === "running" && status.time_left_s && `about ${duration(status.time_left_s)} left`;
  say("left", [timeLeft, status.queued && `${status.queued} more queued`].filter(Boolean).join(" · "));
  Object.assign(byId("bar"), { max: status.devices_planned || 1, value: status.devices_done });
}

function showReports(reports) {
  const address = (report) => `reports/${encodeURIComponent(report.session)}`;
  const current = reports.find((report) => report.session === session?.id);
  const earlier = reports.filter((report) => report !== current);
  reveal("report", current);
  if (current) byId("report").href = address(current);
  reveal("earlier", earlier.length);
  const listed = earlier.map(address).join();
  if (byId("reports").dataset.listed === listed) return;
  byId("reports").dataset.listed = listed;
  byId("reports").replaceChildren(
    ...earlier.map((report) =>
      html(
        "li",
        {},
        html("a", { href: address(report), target: "_blank" }, `${report.lot} (${report.procedure})`),
      ),
    ),
  );
}

function refresh() {
  showBanner();
  poll();
}

setInterval(refresh, POLL_MS);
document.addEventListener("visibilitychange", refresh);
window.addEventListener("resize", () => state && showSession(session));
refresh();
