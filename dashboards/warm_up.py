"""panel serve dashboards/workbench.py --setup dashboards/warm_up.py"""

import mpsviz

mpsviz.warm_up()
