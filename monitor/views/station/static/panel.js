// The place beside the beds for one alarm or one history, which it keeps up to date.

import { button, element } from "../../eeg/dom.js";

const REFRESH_MS = 500;

export class Panel {
  /** Nobody has touched what it shows, so a new seizure may take its place. */
  isFree = true;
  #content;

  constructor(root) {
    this.root = root;
    for (const type of ["pointerdown", "keydown"]) {
      root.addEventListener(type, () => {
        this.isFree = false;
      });
    }
    document.addEventListener("keydown", (event) => {
      if (event.defaultPrevented || event.target.matches("input")) return;
      if (event.key === "Escape") this.close();
      this.#content?.viewer?.press(event);
      if (event.defaultPrevented) this.isFree = false;
    });
  }

  /** `content` has a title, a root and a refresh method. */
  async open(content, wasAsked) {
    [this.#content, this.isFree, this.root.hidden] = [content, !wasAsked, false];
    const failure = element("p", { className: "problem", role: "alert" });
    const head = element("div", { className: "head" }, content.title);
    head.append(button("Close", () => this.close(), { className: "close" }));
    this.root.replaceChildren(head, failure, content.root);
    if (wasAsked) this.root.scrollIntoView({ block: "nearest" });
    while (this.#content === content) {
      try {
        await content.refresh();
        failure.textContent = "";
      } catch (error) {
        failure.textContent = `This is not up to date: ${error.message}`;
      }
      await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
    }
  }

  close() {
    [this.#content, this.isFree, this.root.hidden] = [undefined, true, true];
    this.root.replaceChildren();
  }
}
