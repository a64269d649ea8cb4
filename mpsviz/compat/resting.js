// Whenever something that the user has set comes to rest, ask Python for its value, and show that.
// resting.py says why, and answers. `messenger` is the model of the widget that carries the messages.
function restOnPythonsValues(doc, messenger) {
    const REST_MILLISECONDS = 250;
    // By model and attribute, for those that the user has set: the count of its changes, and its timer.
    const watched = new Map();
    // Panel tags the model that holds a widget's parameters.
    const isWidget = model => model.tags.some(tag => String(tag).startsWith("__ref:"));
    doc.on_change(({kind, model, attr, sync: isUsers}) => {
        if (kind !== "ModelChanged") return;
        const key = `${model.id} ${attr}`;
        if (isUsers && !watched.has(key) && isWidget(model)) watched.set(key, {changes: 0});
        const watch = watched.get(key);
        if (!watch) return;
        watch.changes++;
        clearTimeout(watch.timer);
        const question = {model_id: model.id, attribute: attr, changes: watch.changes};
        watch.timer = setTimeout(() => messenger.send_msg(question), REST_MILLISECONDS);
    });
    messenger.on("msg:custom", ({model_id, attribute, changes, value}) => {
        // After another change, from either side, the answer is out of date, and a new question follows.
        if (watched.get(`${model_id} ${attribute}`)?.changes === changes)
            doc.get_model_by_id(model_id)?.setv({[attribute]: value}, {sync: false});
    });
}
