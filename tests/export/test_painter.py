import pytest

from feedergis.export import painter


def maps(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.png")}


@pytest.mark.parametrize("dies", [False, True])
def test_a_second_process_draws_the_same_maps_and_is_not_missed_if_it_dies(
    evaluated, evaluated_folder, tmp_path, monkeypatch, dies
):
    process, drawn_here, paint = (
        painter.started("from feedergis.export.painter import _serve; _serve()"),
        [],
        painter._paint,
    )
    monkeypatch.setattr(painter, "_paint", lambda *job: drawn_here.append(paint(*job)))
    if dies:
        process.kill()
    monkeypatch.setattr(painter, "_waiting", [process])
    evaluated[0].save(tmp_path)
    assert len(drawn_here) == dies
    assert process.poll() is not None
    assert maps(tmp_path).keys() == {"network.png", "gaps.png", "minutes.png"}
    assert maps(tmp_path) == maps(evaluated_folder)
