"""A page as a folium map. Saving a page needs none of this, as folium is slow to load."""

from __future__ import annotations

from typing import Any

import folium

from feedergis.export.web.page import PAGE_ID, Page

NOTEBOOK_HEIGHT_PX = 680


class FoliumPage(folium.Map):
    """Shows itself in a notebook and takes more folium layers, as any folium map does."""

    def __init__(self, page: Page) -> None:
        super().__init__(tiles=None)
        self._id, self._page = PAGE_ID, page
        self.get_root().height = f"{NOTEBOOK_HEIGHT_PX}px"  # type: ignore[attr-defined]

    def render(self, **kwargs: Any) -> None:  # type: ignore[override]
        """Stands in for folium's own, which links to scripts on the web."""
        for part, text in self._page.parts.items():
            getattr(self.get_root(), part).add_child(_Verbatim(text), name=self.get_name())
        for child in self._children.values():
            child.render(**kwargs)

    def _get_self_bounds(self) -> Any:
        return self._page.bounds


class _Verbatim(folium.Element):
    """folium would read the text as a template once more, and so run a name such as {{ x }}."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self._text = text

    def render(self, **kwargs: Any) -> str:
        return self._text
