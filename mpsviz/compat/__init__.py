"""Every use of a private name of Panel, Bokeh or HoloViews. Each falls back safely if the name is gone."""
