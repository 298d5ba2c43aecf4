// Brings part of the page up to date in place. Replacing a button would lose a click or a key
// press that someone has begun on it, and that might be an acknowledgement.

/** Says what an element stands for. It is only ever reused for the same thing. */
export function keyed(made, ...key) {
  made.dataset.key = JSON.stringify(key);
  return made;
}

/** Makes the children of `parent` like `wanted`, and returns the nodes that are now there. */
export function renew(parent, wanted) {
  const spare = new Map([...parent.childNodes].map((node) => [kindOf(node), []]));
  for (const node of parent.childNodes) spare.get(kindOf(node)).push(node);
  const nodes = wanted.map((fresh) => updated(spare.get(kindOf(fresh))?.shift() ?? fresh, fresh));
  for (const node of [...spare.values()].flat()) node.remove();
  nodes.forEach((node, place) => {
    const there = () => parent.childNodes[place] ?? null;
    // A node that is moved loses the focus, so the others make way for that one.
    if (node.contains(document.activeElement)) while (there() !== node) parent.append(there());
    else if (there() !== node) parent.insertBefore(node, there());
  });
  return nodes;
}

export function setText(target, text) {
  renew(target, [new Text(text)]);
}

function kindOf(node) {
  return node.dataset?.key ?? `${node.nodeName}.${node.className}`;
}

function updated(node, fresh) {
  if (node === fresh) return node;
  if (node instanceof Text) {
    if (node.data !== fresh.data) node.data = fresh.data;
    return node;
  }
  for (const { name } of [...node.attributes]) node.toggleAttribute(name, fresh.hasAttribute(name));
  for (const { name, value } of fresh.attributes) node.setAttribute(name, value);
  node.onclick = fresh.onclick;
  renew(node, [...fresh.childNodes]);
  return node;
}
