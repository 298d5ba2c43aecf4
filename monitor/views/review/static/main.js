// Joins the parts of the page of `seizmon review`.

import { Panel } from "../../web/static/panel.js";
import { Queue } from "../../web/static/queue.js";
import { post } from "../../web/static/requests.js";
import { Archive } from "./archive.js";
import { Reader } from "./reader.js";

const [failure, name] = ["failure", "name"].map((id) => document.getElementById(id));

/** Posts something that a person asked for. It gives the answer, or says why there is none. */
async function act(path, body) {
  try {
    const answer = await post(path, { ...body, by: name.value });
    failure.textContent = "";
    return answer;
  } catch (error) {
    failure.textContent = `That was not saved: ${error.message}`;
    return false;
  }
}

const archive = new Archive();
const reader = new Reader(archive, act, () => queue.reload());
const queue = new Queue({
  list: () => archive.list(),
  open: (entry) => reader.open(entry),
  prepare: (entry) => entry && reader.prepare(entry),
});
new Panel(document.getElementById("panel"), false).open(queue, false);

name.value = localStorage.getItem("name") ?? "";
name.onchange = () => {
  localStorage.setItem("name", name.value);
  name.blur();
};
