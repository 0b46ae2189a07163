"""What the screens do in a browser, beyond the plain way from a file to its answer."""

import openpyxl
from page_driver import answer, first_answer, open_example, plots_drawn, settled

import sojourn


def paste(page, cells):
    page.get_by_label("paste cells").fill(cells)
    with page.expect_navigation():
        page.get_by_role("button", name="Use these cells").click()


def focused(page):
    return page.evaluate("document.activeElement.id")


def tab_to(page, selector):
    for _ in range(40):
        page.keyboard.press("Tab")
        if page.evaluate("wanted => document.activeElement.matches(wanted)", selector):
            return
    raise AssertionError(f"Tab does not reach {selector}")


def test_the_keyboard_alone_gets_curves_from_pasted_cells_without_headings(page):
    tab_to(page, "#cells")
    page.keyboard.insert_text("34\tF\n51\tS\n78\tF\n90\tF\n")
    page.keyboard.press("Tab")
    with page.expect_navigation():
        page.keyboard.press("Enter")
    assert "3 failures and 1 survivor" in page.inner_text(".tally")
    tab_to(page, "#question-life")
    for _ in range(3):
        page.keyboard.press("ArrowDown")
    settled(page)
    assert focused(page) == "question-km"
    tab_to(page, "#field-survival")
    page.keyboard.type("60\n")
    expected = sojourn.km([34, 51, 78, 90], [1, 0, 1, 1], survival=60).finding
    assert page.wait_for_selector(".finding").inner_text() == expected
    tab_to(page, "a[href*=workbook]")
    with page.expect_download() as begun:
        page.keyboard.press("Enter")
    assert begun.value.suggested_filename == "pasted-km.xlsx"


def test_a_dropped_chart_gets_a_forecast(page, examples):
    drop = """text => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], "returns.csv"));
        document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
    }"""
    chart = examples / "nevada_chart.csv"
    with page.expect_navigation():
        page.evaluate(drop, chart.read_text())
    assert "21 returns and 369 survivors" in page.inner_text(".tally")
    assert answer(page) == "Say how far to look ahead."
    assert focused(page) == "field-forecast"
    page.keyboard.type("1")
    page.click("#further > summary")
    page.click("#group-limits-and-checks > summary")
    page.get_by_label("Method of the limits").select_option(label="likelihood ratio (lr)")
    assert answer(page) == sojourn.fit(chart, nevada=True, forecast=1).finding


def test_a_passage(page, link, examples):
    open_example(page, link, "pumps_simulated.csv")
    page.click("#further > summary")
    page.click("#group-methods > summary")
    page.get_by_label("empirical", exact=True).check()
    call = {"id": "pump", "time": "months", "method": "empirical", "interval": "auto"}
    assert answer(page) == sojourn.passage(examples / "pumps_simulated.csv", **call).finding


def test_errors_stand_beside_the_fields_that_settle_them(page, tmp_path):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("Lab B")):
        for row in [["Time", "Status"], [900, 2], [700, 1], [400, 2], [300, 2]]:
            sheet.append(row)
    book.save(tmp_path / "two.xlsx")
    with page.expect_navigation():
        page.set_input_files("#file", tmp_path / "two.xlsx")
    assert "several sheets" in page.inner_text("#field-sheet-error")
    page.select_option("#field-sheet", "Lab B")
    assert "--" not in page.inner_text("#field-failed_value-error")
    page.select_option("#field-failed_value", "2")
    assert "3 failures and 1 survivor" in page.inner_text(".tally")

    page.click("#further > summary")
    page.click("#group-model > summary")
    page.fill("#field-mixture", "7")
    assert answer(page).startswith("“Mixture” is limited to 2")
    assert focused(page) == "field-mixture"
    assert page.input_value("#field-mixture") == "7" and page.is_visible("#field-mixture-error")


def test_long_work_shows_progress_and_can_be_cancelled(page, link):
    open_example(page, link, "fans.csv")
    page.click("#further > summary")
    page.click("#group-limits-and-checks > summary")
    page.fill("#field-check", "1000000")
    page.get_by_role("button", name="Get the answer").click()
    page.wait_for_selector("#count:has-text('of 1,000,000')")
    with page.expect_navigation():
        page.get_by_role("button", name="Cancel").click()
    assert "cancelled" in page.inner_text("#outcome")
    assert page.input_value("#field-check") == "1000000"
    page.get_by_label("What share survives").check()
    settled(page)
    assert "12 failures" in answer(page)


def test_users_text_stays_text(page):
    marked = '<img src=x onerror="console.log(1)">'
    rows = [f"{10 * row}\tfailed\t{'</main><b>A' if row % 2 else marked}" for row in range(1, 9)]
    paste(page, "\n".join(["<i>hours</i>\tstatus\t<u>{{ 7 * 7 }}", *rows]))
    assert marked in page.inner_text(".sheet")
    page.get_by_label("What share survives").check()
    page.get_by_label("Compare the groups of").select_option("<u>{{ 7 * 7 }}")
    assert page.locator("main :is(img, b, i, u)").count() == 0
    assert marked in answer(page)
    assert "</main><b>A" in page.inner_text(".report")
    assert page.locator("main :is(img[src=x], b, i, u)").count() == 0


def test_changed_curves_follow_the_analyst_and_print_without_buttons(page, link):
    open_example(page, link, "plant_ledger_simulated.csv")
    answer(page)
    with page.expect_navigation():
        page.click("text=Choose the curves")
    page.get_by_role("button", name="43.4-S1").click()
    page.wait_for_selector("#chosen[data-curve='43.4-S1']")
    page.get_by_role("link", name="Answer").click()
    assert "lacks your latest changes" in page.inner_text(".answer > .caution")
    page.emulate_media(media="print")
    assert page.is_visible(".finding") and not page.is_visible(".tools")
    page.emulate_media(media="screen")
    with page.expect_navigation():
        page.get_by_role("link", name="Your own curves").first.click()
    assert focused(page) == "field-curves"
    answer(page)
    assert "43.4-S1" in page.inner_text(".report")


def test_plots_arrive_in_place_and_an_early_download_has_them(page, link):
    open_example(page, link, "motors.csv")
    assert "17 failures" in first_answer(page)
    page.evaluate("window.untouched = true")
    with page.expect_download() as begun:
        page.get_by_role("link", name="Download the report").click()
    report = begun.value.path().read_text("utf-8")
    plots_drawn(page)
    shown = page.evaluate("[...document.querySelectorAll('.plots img')].map(image => image.src)")
    assert len(set(shown)) == report.count("<img") == 6 and all(each in report for each in shown)
    assert page.evaluate("window.untouched") and page.is_enabled("#print")


def test_only_a_depreciation_study_offers_curves(page, link):
    open_example(page, link, "capacitors_simulated.csv")
    assert "system's B10 life" in answer(page)
    assert page.inner_text(".tools .primary") == "Download the report"
