// The place beside the beds for one alarm or one history, which it keeps up to date.

import { button, element, isTyping } from "../../eeg/dom.js";

const REFRESH_MS = 500;
const IN_USE_MS = 60_000;

export class Panel {
  #content;
  #usedAt = Number.NEGATIVE_INFINITY;

  /** One that is the whole page cannot be closed. */
  constructor(root, canClose = true) {
    [this.root, this.canClose] = [root, canClose];
    const use = () => {
      this.#usedAt = performance.now();
    };
    for (const type of ["pointerdown", "pointermove", "keydown"]) root.addEventListener(type, use);
    document.addEventListener("keydown", (event) => {
      if (event.defaultPrevented || isTyping(event)) return;
      if (event.key === "Escape" && canClose) this.close();
      this.#content?.press?.(event);
      if (event.defaultPrevented) use();
    });
  }

  get isOpen() {
    return Boolean(this.#content);
  }

  /** Nobody seems to be reading what it shows, so a new seizure may take its place. */
  get isFree() {
    const isIdle = performance.now() - this.#usedAt > IN_USE_MS;
    return !this.isOpen || (isIdle && !this.#content.hasUnsavedWork);
  }

  /** `content` has a title, a root, a refresh method, and perhaps one that is told of each key press. */
  async open(content, wasAsked) {
    [this.#content, this.root.hidden] = [content, false];
    this.#usedAt = performance.now();
    const failure = element("p", { className: "problem", role: "alert" });
    const head = element("div", { className: "head" }, content.title);
    if (this.canClose) head.append(button("Close", () => this.close(), { className: "close" }));
    this.root.replaceChildren(head, failure, content.root);
    if (wasAsked) this.root.scrollIntoView({ block: "start" });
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
    [this.#content, this.root.hidden] = [undefined, true];
    this.root.replaceChildren();
  }
}
