"""The HTML report, opened from a local file in headless Chromium."""

from contextlib import contextmanager

import pytest

from temporal_algebra.reporting.escaping import visible

CHOSEN = """() => [...document.querySelectorAll('#figure-tree .chosen')].map((element) => [
    element.querySelector('title').textContent.split(': ')[0],
    element.querySelector('.order').textContent,
    getComputedStyle(element.querySelector('circle')).fill])"""
OVERLAPS = """() => [...document.querySelectorAll('#figure-tree > svg, #figure-chain > svg')]
  .flatMap((part) => {
    const texts = [...part.querySelectorAll('text')];
    const boxes = texts.map((text) => text.getBoundingClientRect());
    const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 0.5
      && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 3;
    return texts.filter((_, i) => boxes.some((box, j) => j < i && meet(box, boxes[i])))
      .map((text) => text.textContent);
  })"""
CLIPPED = """[...document.querySelectorAll('.rows, figure')]
  .filter((box) => box.scrollHeight > box.clientHeight + 1).length"""
EXCESS_WIDTH = "document.documentElement.scrollWidth - innerWidth"
RED = "rgb(198, 47, 30)"


@contextmanager
def opened(browser, html, folder):
    """The page, which must log nothing and ask for nothing but its own file."""
    path = folder / "report.html"
    path.write_text(html, encoding="utf-8")
    page, logged, requested = browser.new_page(viewport={"width": 1400, "height": 900}), [], []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda message: logged.append(message))
    page.on("request", lambda request: requested.append(request.url))
    page.goto(path.as_uri())
    yield page
    page.close()
    assert (logged, requested) == ([], [path.as_uri()])


@pytest.mark.parametrize("name", ["te1", "cas", "d_or", "railway"])
def test_the_page_is_quiet_and_highlights_a_sequence_in_order(name, browser, reports, tmp_path):
    with opened(browser, reports(name).to_html(), tmp_path) as page:
        assert page.evaluate(OVERLAPS) == []
        assert page.evaluate(EXCESS_WIDTH) <= 0
        assert page.locator("math").first.bounding_box()["height"] > 10
        rows = page.locator("#table-sequences tbody tr")
        for row in (rows.first, rows.last):
            row.click()
            events = row.locator("td").nth(1).inner_text().split(" → ")
            wanted = {(event, str(place), RED) for place, event in enumerate(events, 1)}
            assert set(map(tuple, page.evaluate(CHOSEN))) == wanted
            assert page.locator(".chosen").first.is_visible()
            assert (
                page.locator("#figure-tree [data-element]").first.get_attribute("class") == "failed"
            )
        rows.last.press("Enter")
        assert page.evaluate(CHOSEN) == []

        # The width of A4 within its margins.
        page.set_viewport_size({"width": 672, "height": 1000})
        page.emulate_media(media="print")
        assert page.evaluate(EXCESS_WIDTH) <= 0
        assert page.evaluate(CLIPPED) == 0


def test_a_gate_opens_into_its_own_leading_terms(browser, reports, tmp_path):
    with opened(browser, reports("cas").to_html(), tmp_path) as page:
        rows = page.locator("#table-ways-by-gate tbody tr")
        motors, term = rows.filter(has_text="Motorunit").first, rows.filter(has_text="MA → MB")
        assert motors.is_visible() and not term.is_visible()
        motors.click()
        assert page.locator(".chosen title").text_content().startswith("Motorunit")
        term.click()
        assert set(map(tuple, page.evaluate(CHOSEN))) == {("MA", "1", RED), ("MB", "2", RED)}


def test_a_large_tree_can_be_searched_and_its_transfers_followed(browser, reports, tmp_path):
    with opened(browser, reports("railway").to_html(), tmp_path) as page:
        name = page.locator("#table-events tbody td:first-child").last.inner_text()
        page.fill("#name", name)
        page.press("#name", "Enter")
        found, frame = page.locator(".found"), page.locator("#figure-tree").bounding_box()
        assert found.locator("title").text_content().startswith(f"{name}: ")
        assert 0 < found.bounding_box()["y"] - frame["y"] < frame["height"]
        transfer = page.locator("[data-from]").first
        transfer.locator("rect").click(position={"x": 4, "y": 4})
        assert found.get_attribute("data-to") == transfer.get_attribute("data-from")


def test_names_stay_text_in_the_page(browser, odd_report, odd_tree, tmp_path):
    with opened(browser, odd_report.to_html(), tmp_path) as page:
        assert page.title() == f"Fault tree analysis of {visible(odd_tree.top)}"
        assert (page.locator("script").count(), page.locator("img").count()) == (1, 0)
        listed = page.locator("#table-events tbody td:first-child").all_text_contents()
        assert listed == list(map(visible, odd_tree.events))
        assert set(listed) <= set(page.locator("mi.name").all_text_contents())
        assert page.evaluate(OVERLAPS) == []


def test_the_highlight_works_in_a_notebooks_frame(browser, reports, tmp_path):
    notebook = '<!DOCTYPE html><meta charset="utf-8">' + reports("te1")._repr_html_()
    with opened(browser, notebook, tmp_path) as page:
        frame = page.frame_locator("iframe")
        frame.locator("#table-sequences tbody tr").first.click()
        assert set(frame.locator(".order").all_text_contents()) == {"1", "2"}
