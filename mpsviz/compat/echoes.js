// Panel's React widgets write each value back once they have drawn it. If Python has set a newer one by then,
// the older comes back as if the user had chosen it. The user cannot have, without touching anything.
function dropEchoes(doc) {
    let touches = 0;
    for (const kind of ["pointerdown", "pointermove", "click", "keydown", "input", "wheel"])
        addEventListener(kind, event => (touches += kind !== "pointermove" || event.buttons > 0), {
            capture: true,
            passive: true,
        });
    const given = new WeakMap();
    doc.on_change(({kind, model, attr, sync}) => {
        if (kind !== "ModelChanged" || attr !== "value" || sync) return;
        if (!given.has(model)) {
            const setv = model.setv.bind(model);
            model.setv = (changes, options) => {
                const {values, at} = given.get(model);
                if (options || at !== touches || !values.includes(changes.value)) setv(changes, options);
            };
        }
        const earlier = given.get(model)?.at === touches ? given.get(model).values.slice(-20) : [];
        given.set(model, {values: [...earlier, model.value], at: touches});
    });
}
