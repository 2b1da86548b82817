"""The guide's words on each warning, within the page, so that the page needs nothing else."""

from markdown_it import MarkdownIt
from markupsafe import Markup

from tracefit import guide


class Advice:
    """Notes the topics that the page links to, and then gives their sections."""

    def __init__(self) -> None:
        self._topics: list[str] = []

    def link(self, topic: str) -> Markup:
        self._topics.append(topic)
        return Markup('<a href="#guide-{}">What to do</a>').format(topic)

    def linked(self, warning: str) -> Markup:
        """With a link in place of the command at its end."""
        text, _, topic = warning.rpartition(guide.POINTER)
        return Markup("{} {}").format(text, self.link(topic))

    def sections(self) -> dict[str, Markup]:
        render = MarkdownIt("js-default").render
        return {topic: Markup(render("#" + guide.section(topic))) for topic in self._topics}
