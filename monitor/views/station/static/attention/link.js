// The page's line to the station, and whether what came over it is still fresh.

import { get } from "../../../web/static/requests.js";

const FRESH_MS = 3500;
const REDIAL_MS = 6000;

export class Link {
  isLoggedOut = false;
  #socket;
  #dialledAt = 0;
  #provedAt = Number.NEGATIVE_INFINITY;

  /** `onNews` gets the user's name and a new picture, or null if the last still holds. */
  constructor(onNews, onChange) {
    this.onNews = onNews;
    this.onChange = onChange;
    this.tick();
  }

  /** The station has answered something that this page sent just now, and that has been shown. */
  get isFresh() {
    return Math.abs(Date.now() - this.#provedAt) < FRESH_MS;
  }

  tick() {
    const state = this.#socket?.readyState ?? WebSocket.CLOSED;
    const waitedMs = Math.abs(Date.now() - Math.max(this.#dialledAt, this.#provedAt));
    if (waitedMs > (state === WebSocket.CLOSED ? 1000 : REDIAL_MS)) this.#dial();
    else if (state === WebSocket.OPEN) this.#socket.send(Date.now());
  }

  #dial() {
    const old = this.#socket;
    if (old) {
      old.onmessage = old.onclose = null;
      old.close();
    }
    const socket = new WebSocket(`${location.origin.replace("http", "ws")}/api/live`);
    [this.#socket, this.#dialledAt] = [socket, Date.now()];
    socket.onopen = () => socket.send(Date.now());
    socket.onmessage = ({ data }) => {
      const { stamp, user, picture } = JSON.parse(data);
      try {
        this.onNews(user, picture);
      } catch (error) {
        socket.close(); // a page that cannot draw must not look well
        throw error;
      }
      [this.#provedAt, this.isLoggedOut] = [Number(stamp), false];
      this.onChange();
    };
    socket.onclose = () => {
      this.#provedAt = Number.NEGATIVE_INFINITY;
      this.onChange();
      // A refused WebSocket does not say why.
      get("ward").catch((error) => {
        this.isLoggedOut = error.status === 401;
      });
    };
  }
}
