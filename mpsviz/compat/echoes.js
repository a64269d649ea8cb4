// Panel's React widgets write each value back once they have drawn it. If Python has set a newer one by then,
// the older comes back as if the user had chosen it. The user cannot have, without touching anything.
function dropEchoes(doc) {
    const MOST_VALUES = 20;
    let touches = 0;
    function countTouch(event) {
        if (event.type !== "pointermove" || event.buttons > 0) touches++;
    }
    for (const kind of ["pointerdown", "pointermove", "click", "keydown", "input", "wheel"])
        addEventListener(kind, countTouch, {capture: true, passive: true});
    // For each model, the values that Python has set between two touches, and the count of touches then.
    const fromPython = new WeakMap();
    function valuesSinceTouch(model) {
        const latest = fromPython.get(model);
        return latest?.touches === touches ? latest.values : [];
    }
    doc.on_change(({kind, model, attr, sync}) => {
        if (kind !== "ModelChanged" || attr !== "value" || sync) return;
        if (!fromPython.has(model)) {
            const setv = model.setv.bind(model);
            model.setv = (changes, options) => {
                const isEcho = !options && valuesSinceTouch(model).includes(changes.value);
                if (!isEcho) setv(changes, options);
            };
        }
        fromPython.set(model, {values: [...valuesSinceTouch(model).slice(-MOST_VALUES), model.value], touches});
    });
}
