"""Which image leads a project's ranking. The pages that simulate start from that one."""

from collections.abc import Callable, Hashable

import mpsengine as mps
from mpsengine.frontend.provenance import content_key, is_same
from mpsviz.app.model.ranking import RankingRequest, ShownRanking, effective, quick_ranking, ranking_request
from mpsviz.app.project.choices import Choice, State, link_value
from mpsviz.app.project.project import Project
from mpsviz.app.project.work import Work


class Leader(Choice[mps.Grid | None]):
    """A ranking names it. So does a link or a workspace, so that no page need wait for a ranking.

    It holds only for the data and settings that it was named under, and is None with any others.
    """

    def __init__(self) -> None:
        super().__init__(
            "Select", "chosen", None, link="leader", about=lambda data, _: data, is_setting=False
        )

    def about_key(self, project: Project, value: mps.Grid | None) -> Hashable:
        if not project.data.is_ranked:
            return content_key(project.data.images)
        request = ranking_request(project)
        return content_key(request._replace(settings=effective(request.settings)))

    def save(self, project: Project) -> State:
        number = project.data.number_of(self.get(project))
        return {} if number is None else {self.name: number}

    def load(self, project: Project, state: State) -> None:
        number = state.get(self.name)
        images = project.data.images
        if type(number) is int and 0 <= number < len(images):
            self.set(project, images[number])

    def linked(self, project: Project, in_full: bool = False) -> dict[str, object]:
        number = project.data.number_of(self.get(project))
        return {} if number is None else {self.link: number + 1}

    def follow(self, project: Project, text: str) -> None:
        number = link_value(text)
        images = project.data.images
        if type(number) is not int or not 1 <= number <= len(images):
            raise mps.InputError("There is no such image.")
        self.set(project, images[number - 1])


LEADER = Leader()


def leading_image(project: Project) -> mps.Grid | None:
    """Give the leader. While a new ranking is awaited, the last one's stands in, or else the first image."""
    data = project.data
    named = project.chosen.get(LEADER)
    number = None if named is None else data.number_of(named.value)
    return data.images[number or 0] if data.images else None


def awaited_ranking(project: Project) -> RankingRequest | None:
    """Give the ranking that must be made before the leader is known, if there is one."""
    if project.data.is_ranked and len(project.data.images) > 1 and LEADER.get(project) is None:
        return ranking_request(project)
    return None


def name_leader(project: Project, request: RankingRequest, outcome: ShownRanking | None) -> None:
    """Take the leader of a ranking, or the first image if it has none. Call it on the page's own thread."""
    if not project.data.is_ranked or not is_same(request, ranking_request(project)):
        return
    if outcome is None or outcome.ranking.best is None:
        LEADER.set(project, request.images[0])
    elif not outcome.estimate or LEADER.get(project) is None:  # An estimate does not overturn what is known.
        LEADER.set(project, request.images[int(outcome.ranking.relative.argmax())])


def find_leader(work: Work, request: RankingRequest, go_on: Callable[[], None] = lambda: None) -> None:
    """Rank the images for a page that needs only the leader. `go_on` is called before any listener hears."""
    try:
        outcome = quick_ranking(work, request)
    except mps.InputError:  # It is for Select to say why they cannot be ranked.
        outcome = None

    def name_and_go_on() -> None:
        with work.project.editing():
            name_leader(work.project, request, outcome)
            go_on()

    work.show(name_and_go_on)
