// Pause and abort. Each names the session on show, so that it cannot land on the next one.

import { byId, reveal, say } from "./dom.js";

const PATIENCE_MS = 8000;
const STOPPABLE = ["awaiting-arm", "checking", "running", "paused", "awaiting-load"];
const PAUSABLE = ["checking", "running"];
const WORDS = {
  pause: ["Pause the session?", "It can be resumed only at the bench.", "Pause"],
  abort: [
    "Abort the session?",
    "The bench is made safe at once. It can be armed again only at the bench.",
    "Abort now",
  ],
};

let shown = null;
let asking = null;

export function showControls(state) {
  const { phase, session } = state.status;
  if (session !== shown?.status.session || phase !== shown?.status.phase) say("answer", "");
  shown = state;
  // They stay when the data are stale: a command may still get through.
  reveal("controls", state.controls !== "off" && !state.closing && STOPPABLE.includes(phase));
  byId("pause").disabled = !PAUSABLE.includes(phase);
}

function ask(command) {
  asking = { command, session: shown.status.session };
  const needsToken = shown.controls === "token";
  if (command === "pause" && !needsToken) return send(asking);
  ["question", "consequence", "go"].forEach((id, index) => say(id, WORDS[command][index]));
  reveal("token-field", needsToken);
  byId("token").required = needsToken;
  byId("confirm").showModal();
}

async function send(command) {
  const { phase } = shown.status;
  say("answer", "Sending…");
  try {
    const response = await fetch("api/command", {
      method: "POST",
      headers: { "Content-Type": "application/json", ...credentials() },
      body: JSON.stringify(command),
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    const isAnswer = response.headers.get("Content-Type") === "application/json";
    const message = isAnswer ? (await response.json()).message : await response.text();
    if (!response.ok) say("answer", `Not done. ${message}`);
    else say("answer", shown.status.phase === phase ? message : "");
  } catch {
    say(
      "answer",
      `The ${command.command} may not have reached the bench. Try again, or stop the bench with its key.`,
    );
  }
}

function credentials() {
  // A header cannot carry other characters, and no token has them.
  return shown.controls === "token"
    ? {
        Authorization: `Bearer ${byId("token")
          .value.trim()
          .replace(/[^!-~]/g, "?")}`,
      }
    : {};
}

byId("pause").addEventListener("click", () => ask("pause"));
byId("abort").addEventListener("click", () => ask("abort"));
byId("cancel").addEventListener("click", () => byId("confirm").close());
byId("confirm-form").addEventListener("submit", (event) => {
  event.preventDefault();
  byId("confirm").close();
  send(asking);
});
