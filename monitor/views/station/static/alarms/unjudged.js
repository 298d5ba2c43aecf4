// The ward's alarms and near misses, as a source for the queue.

import { get } from "../../../web/static/requests.js";
import { bedOf, kindOf, patientOf, timeOf } from "../../../web/static/words.js";
import { AlarmPanel } from "./alarm_panel.js";

export const stayKeyOf = (bed, stayId) => JSON.stringify([bed, stayId ?? ""]);

/** With `bed`, only that one's. */
export function wardSource(act, bed) {
  const entryOf = (alarm) => ({
    ...alarm,
    id: JSON.stringify([alarm.bed, alarm.alarm_id]),
    when: timeOf(alarm.raised_at),
    kind: kindOf(alarm).toLowerCase(),
    whose: `${bedOf(alarm)}, ${patientOf(alarm)}`,
    stay: stayKeyOf(alarm.bed, alarm.stay),
    is_near_miss: !alarm.rang,
    rank: alarm.confidence ?? 2, // a person's word comes before any score
  });
  return {
    async list() {
      const { alarms, problems } = await get("queue", bed === undefined ? {} : { bed });
      return { entries: alarms.map(entryOf), problems };
    },
    open: (entry) => entry && new AlarmPanel(entry.bed, entry.alarm_id, act, false),
  };
}
