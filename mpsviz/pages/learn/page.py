"""The place of the Learn page in the workbench."""

from mpsviz.app.state import Item
from mpsviz.pages.explorer_page import ExplorerPage
from mpsviz.pages.learn.explorer import TOPICS, LessonExplorer


class LearnPage(ExplorerPage, LessonExplorer):
    title = "Learn"

    def items(self) -> list[Item]:
        return [self._method_item("topic", self._menu, TOPICS)]
