// Joins the parts of the ward's page.

import { element, menu } from "../../eeg/dom.js";
import { Panel } from "../../web/static/panel.js";
import { eventQuestion, retirement } from "../../web/static/questions.js";
import { Queue } from "../../web/static/queue.js";
import { renew, setText } from "../../web/static/renew.js";
import { post } from "../../web/static/requests.js";
import { AlarmPanel } from "./alarms/alarm_panel.js";
import { BedHistory } from "./alarms/history.js";
import { stayKeyOf, wardSource } from "./alarms/unjudged.js";
import { Awake } from "./attention/awake.js";
import { Link } from "./attention/link.js";
import { Sound } from "./attention/sound.js";
import { admission, stayChanges } from "./beds/stay.js";
import { Beds } from "./beds/tiles.js";
import { tuning } from "./beds/tuning.js";
import { EegPanel } from "./past/eeg_panel.js";

const FAILURE_MS = 15_000;
const byId = (id) => document.getElementById(id);
const sound = new Sound();
const awake = new Awake();
const panel = new Panel(byId("panel"));
const openedAt = performance.now();
let picture;
let failure = { text: "", until: 0 };
let shownSeizures = new Set();
let shownBeds;

/** Posts something that a person asked for. It gives the answer, or says why there is none. */
async function act(path, body = {}) {
  try {
    const answer = await post(path, { ...body, by: byId("name").value });
    failure.until = 0;
    return answer;
  } catch (error) {
    const until = performance.now() + FAILURE_MS;
    failure = { text: `That did not work: ${error.message}`, until };
    return false;
  }
}

function review(bed, id, wasAsked = true) {
  shownSeizures.add(String([bed, id]));
  const isSurprise = !wasAsked && panel.isOpen;
  panel.open(new AlarmPanel(bed, id, act, isSurprise), wasAsked);
}

function nearMisses(bed, stay) {
  const choice = { kind: "Near misses", stay: stayKeyOf(bed, stay) };
  panel.open(new Queue(wardSource(act, bed), choice), true);
}

function asking(question) {
  const close = (answered) => answered.root.isConnected && panel.close();
  const latest = (bed) => picture.beds.find(({ name }) => name === bed.name) ?? bed;
  return (bed) => panel.open(question(bed, act, close, latest), true);
}

const beds = new Beds(byId("beds"), {
  acknowledge: (bed, alarm) =>
    act("acknowledge", { bed: bed.name, alarm_id: alarm?.id, trouble: bed.trouble }),
  review,
  history: (bed) => panel.open(new BedHistory(bed, review, nearMisses), true),
  eeg: (bed) => panel.open(new EegPanel(bed, act), true),
  retire: asking(retirement),
  mark: asking(eventQuestion),
  admit: asking(admission),
  changeStay: asking(stayChanges),
  tune: asking(tuning),
});

function showBeds(isFresh) {
  const wanted = isFresh ? picture : "unknown";
  if (!picture || shownBeds === wanted) return;
  shownBeds = wanted;
  const unknown = (bed) => ({
    ...bed,
    state: "unknown",
    tone: bed.tone === "seizure" ? bed.tone : "dark",
  });
  beds.show(isFresh ? picture.beds : picture.beds.map(unknown));
}

/** One that finds the panel in use has its turn later, if it is still unacknowledged then. */
function showNewSeizure() {
  const seizures = picture.beds.flatMap((bed) =>
    bed.alarms
      .filter((alarm) => alarm.kind === "seizure" && !alarm.acknowledged_by)
      .map((alarm) => [bed.name, alarm.id]),
  );
  shownSeizures = new Set(seizures.map(String).filter((key) => shownSeizures.has(key)));
  const next = seizures.find((key) => !shownSeizures.has(String(key)));
  if (next && panel.isFree) review(...next, false);
}

function takeNews(user, news) {
  byId("naming").hidden = user !== null;
  byId("log-out").hidden = user === null;
  setText(byId("log-out"), `Log out ${user}`);
  if (!news) return;
  picture = news;
  showBeds(link.isFresh);
  byId("test-notification").hidden = !picture.targets.length;
  const targets = picture.targets.map(({ name, sent_at: at }) => name + (at ? `, at ${at}` : ""));
  setText(byId("targets"), `Notifies ${targets.join("; ") || "nobody"}.`);
}

function headline() {
  if (link.isLoggedOut) return "LOGGED OUT, so no alarm is shown here. Reload the page to log in";
  if (!link.isFresh) return "NOT CONNECTED to the station, so no alarm is shown here";
  if (!picture.blindness) return picture.summary;
  return `NO CONNECTION to the broker, so no alarm is shown here: ${picture.blindness}`;
}

function draw() {
  const isFresh = link.isFresh;
  document.body.classList.toggle("lost", !isFresh);
  byId("summary").className = isFresh ? picture.tone : "dark";
  setText(byId("summary"), headline());
  document.title = `${headline().split(",")[0]} · seizmon`;
  showBeds(isFresh);
  beds.showLengths(isFresh ? picture.lasted_s : {});
  if (isFresh) showNewSeizure();

  const problems = [...(isFresh ? picture.problems : [])];
  if (performance.now() < failure.until) problems.push(failure.text);
  const lines = problems.map((text) => element("p", { className: "problem" }, text));
  renew(byId("problems"), lines);

  awake.tick();
  byId("slept").hidden = !awake.warning;
  setText(byId("slept"), awake.warning);
  setText(byId("caution"), awake.caution);

  const isLost = !isFresh && (picture || performance.now() - openedAt > 3000);
  const causes = [...(picture?.causes ?? []), ...(isLost ? ["station"] : [])];
  sound.update(causes, picture?.tone === "seizure");
  byId("sound-off").hidden = sound.isAllowed;
  const pausedS = sound.pauseLeftS;
  setText(byId("pause"), pausedS ? `SOUND PAUSED for ${pausedS} s. Resume` : "Pause sound");
  byId("pause").classList.toggle("problem", pausedS > 0);
}

const link = new Link(takeNews, draw);
new Worker(new URL("attention/ticker.js", import.meta.url)).onmessage = () => {
  link.tick();
  draw();
};
setInterval(draw, 250); // so that the page turns from green even if the worker stops
document.addEventListener("visibilitychange", draw);

byId("pause").after(menu("Station", ...byId("rare").children));
byId("name").value = localStorage.getItem("name") ?? "";
byId("name").onchange = () => localStorage.setItem("name", byId("name").value);
byId("slept").onclick = () => awake.dismiss();
byId("unjudged").onclick = () =>
  panel.open(new Queue(wardSource(act), { kind: "Alarms and marks" }), true);
byId("pause").onclick = () => sound.togglePause();
byId("test-sound").onclick = () => sound.ring(true);
byId("test-notification").onclick = () => act("test-notification");
byId("log-out").onclick = async () => (await act("logout")) && location.reload();
