"""The live page, in Chromium."""

from served import HOSTILE, browsing, drawn, served, until


def start(page, task, **inputs):
    page.select_option("#task", task)
    for port, text in inputs.items():
        page.fill(f"input[data-port={port}]", text)
    page.click("#start")


def test_tasks_are_started_steered_and_answered_and_their_texts_stay_text(server):
    with browsing(server.page) as page:
        start(page, "wait")
        page.wait_for_selector("#tree .RUNNING:has-text('Sleep')")
        for button, state in (("pause", "paused"), ("resume", "running"), ("stop", "idle")):
            page.click(f"#{button}")
            page.wait_for_selector(f"#state:text-is('{state}')")
            assert server.get("/cell")["state"] == state
        start(page, "fetch-cup")
        assert "arm" in page.wait_for_selector("#refusal").inner_text()
        run = server.order("choose", question=HOSTILE)
        assert HOSTILE in page.wait_for_selector("#question").inner_text()
        page.click("#question button:text-is('coffee')")
        page.wait_for_selector("#said:has-text('chosen: coffee')")
        page.wait_for_selector("#orders .SUCCESS")
        assert server.result(run)["status"] == "SUCCESS" and HOSTILE in page.inner_text("#orders")
        with page.context.expect_page() as opened:
            page.click("#reports a:has-text('choose')")
        (report := opened.value).wait_for_selector("body[data-ready]")
        assert (report.title(), HOSTILE in report.inner_text("#about")) == ("choose: SUCCESS", True)
        assert page.locator("img").count() == report.locator("img").count() == 0


def test_a_click_on_an_object_fetches_it(tmp_path):
    (tmp_path / "scene.toml").write_text('[[object]]\nname = "cup"\nposition = [0.5, -0.1]\n')
    with served(tmp_path, "--scene", "scene.toml") as server, browsing(server.page) as page:
        assert {"arm", "gripper", "structure"} <= until(lambda: drawn(page)).keys()
        page.click("button:text-is('Look at the table')")
        page.wait_for_selector("#camera text:text-is('cup')")
        page.wait_for_selector("#orders .SUCCESS")
        page.click("#view .annotation-text-g:has-text('cup') rect", force=True)
        assert page.inner_text("#chosen p") == "Fetch the cup from the table?" and len(server.get("/runs")) == 1
        page.click("#chosen button:text-is('To the tray')")
        result = server.result(until(lambda: server.get("/runs")[1:])[0]["id"])
        assert (result["clean"], result["truth"]["delivered"]) == (True, ["cup"]), result
        until(lambda: "path" in (now := drawn(page)) and now.get("object0", [0, 0])[1] > 0.42)
