"""panel serve dashboards/workbench.py"""

import mpsviz

mpsviz.workbench_page().servable(title="mpsviz")
