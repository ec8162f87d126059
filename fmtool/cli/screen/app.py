"""Keys go to the viewer's state, and the state goes to the screen."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import suppress

from textual import events
from textual.app import App, ComposeResult
from textual.suggester import SuggestFromList
from textual.widgets import Input, OptionList, Static

from fmtool.cli import console, files, options, values
from fmtool.cli.screen import wording
from fmtool.cli.screen.picture import Picture
from fmtool.output.capabilities import Terminal
from fmtool.support.errors import FmtoolError
from fmtool.v4l2.spec import DumpSpec
from fmtool.viewer.checking import Check, Checked
from fmtool.viewer.state import Viewer

_SECONDS_OF_PAUSE = 0.7  # without a key, before the work that would slow one
_NUDGES = {"w": "width", "s": "stride", "h": "height", "o": "offset"}
_FRAME_STEPS = {".": 1, ",": -1, ">": 10, "<": -10, "pagedown": 1, "pageup": -1}
_ZOOMS = {"+": 1, "=": 1, "-": -1, "0": 0}
_ARROWS = {"left": (-1, 0), "right": (1, 0), "up": (0, -1), "down": (0, 1)}
_FAST_CURSOR = 8


class ViewApp(App[None], inherit_bindings=False):
    ENABLE_COMMAND_PALETTE = False
    AUTO_FOCUS = None
    CSS = """
    Screen { overflow: hidden hidden; }
    Picture { height: 1fr; }
    #status { height: auto; min-height: 4; max-height: 50%; }
    #keys, OptionList, Input { display: none; }
    OptionList, OptionList:focus { max-height: 50%; border: none; border-top: solid ansi_blue; }
    """

    def __init__(self, viewer: Viewer, device: Terminal, parse: Callable[[str], DumpSpec]) -> None:
        super().__init__(ansi_color=True)
        self.theme = "ansi-dark"
        self.failure: Exception | None = None
        self._viewer, self._device, self._parse = viewer, device, parse
        self._picture, self._status = Picture(viewer, device), Static(id="status")
        self._keys, self._findings = Static(wording.KEYS, id="keys", markup=False), OptionList()
        self._prompt = Input(compact=True, select_on_focus=False)
        self._findings.add_option("checking")
        self._take: Callable[[str], None] = viewer.set_format  # what is typed at the prompt
        self._check: Check | None = None
        self._checked: Checked | None = None

    def compose(self) -> ComposeResult:
        yield from (self._picture, self._keys, self._findings, self._status, self._prompt)

    def on_mount(self) -> None:
        self._idle = self.set_interval(_SECONDS_OF_PAUSE, self._on_pause)
        self._follow()

    async def on_event(self, event: events.Event) -> None:
        """Keys come in bursts over SSH, so each one takes effect before the next is routed."""
        if not isinstance(event, events.Key):
            return await super().on_event(event)
        key = event.character if event.is_printable and event.character else event.key
        self._idle.reset()
        if key == "ctrl+c":
            self.exit()
        elif key == "escape":
            self._open(None)
        elif key == "enter":
            self._on_enter()
        elif self._prompt.display and event.is_printable:
            self._prompt.insert_text_at_cursor(key)
        elif self.focused and (bound := self.active_bindings.get(event.key)):
            await self.run_action(bound.binding.action, bound.node)
        elif not self._prompt.display:
            self._on_command(key)
        return self._follow()

    def on_resize(self) -> None:
        self.call_later(self._follow)

    def on_click(self, event: events.Click) -> None:
        if event.widget is self._picture:
            self._picture.point_at(event)
            self._follow()

    def on_option_list_option_selected(self) -> None:
        self._on_enter()
        self._follow()

    def _on_enter(self) -> None:
        checked, chosen = self._checked, self._findings.highlighted
        if self._findings.display and checked and checked.findings and chosen is not None:
            self._viewer.go_to_finding(checked.findings[chosen], checked.corrected)
        elif self._prompt.display and self._prompt.value.strip():
            try:
                self._take(self._prompt.value)
            except FmtoolError as error:
                self._viewer.error = str(error)
        self._open(None)

    def _on_command(self, key: str) -> None:
        viewer, room = self._viewer, self._picture.room
        commands: dict[str, Callable[[], None]] = {
            "q": self.exit,
            "n": lambda: viewer.next_candidate(1),
            "N": lambda: viewer.next_candidate(-1),
            "]": lambda: self._step_part(1),
            "[": lambda: self._step_part(-1),
            "t": viewer.twin,
            "x": viewer.toggle_steps,
            "u": viewer.undo,
            "p": viewer.next_plane,
            "P": viewer.toggle_padding,
            "a": viewer.toggle_auto,
            "?": lambda: self._open(None if self._keys.display else self._keys),
            "c": lambda: self._open(None if self._findings.display else self._findings),
            "f": lambda: self._ask("a format, such as NV12", viewer.set_format),
            "g": lambda: self._ask("a frame", lambda n: viewer.go_to_frame(values.number(n))),
            ":": lambda: self._ask("", lambda line: viewer.set_options(self._parse(line))),
        }
        modifier, _, arrow = key.rpartition("+")
        if key in commands:
            commands[key]()
        elif key.lower() in _NUDGES:
            viewer.nudge(_NUDGES[key.lower()], 1 if key.islower() else -1)
        elif key in _FRAME_STEPS:
            viewer.step_frame(_FRAME_STEPS[key])
        elif key in _ZOOMS:
            viewer.change_zoom(_ZOOMS[key], room)
        elif arrow in _ARROWS:
            dots = self._device.cell[0] * (_FAST_CURSOR if modifier else 1)
            viewer.move(_ARROWS[arrow][0] * dots, _ARROWS[arrow][1] * dots, room)

    def _step_part(self, step: int) -> None:
        if not self._viewer.searched:  # it may take long, so the progress bar must show
            with self.suspend(), files.scanning() as progress:
                self._viewer.search(progress)
        self._viewer.step_part(step)

    def _ask(self, placeholder: str, take: Callable[[str], None]) -> None:
        """With no placeholder, the prompt holds the current options."""
        prompt, self._take = self._prompt, take
        prompt.suggester = None
        if take == self._viewer.set_format:
            prompt.suggester = SuggestFromList(list(options.format_names()), case_sensitive=False)
        prompt.placeholder = placeholder
        current = console.shell_line(self._viewer.settings.spec.args())
        prompt.value = "" if placeholder else current + " "
        prompt.cursor_position = len(prompt.value)
        self._open(prompt)

    def _open(self, panel: Static | OptionList | Input | None) -> None:
        for other in (self._keys, self._findings, self._prompt):
            other.display = other is panel
        self.screen.set_focus(panel if panel and panel.can_focus else None)

    def _follow(self) -> None:
        if self._check and self._check != self._viewer.check():
            self._check = self._checked = None
            self._findings.set_options(["checking"])
        self._status.update(wording.status(self._viewer, self._checked, self.size.width))
        self._picture.follow()

    def _on_pause(self) -> None:
        self._viewer.settle()
        self._picture.follow()
        if self._check is None and (check := self._viewer.check()):
            self._check = check
            # Not one of Textual's workers, as leaving would wait for that.
            threading.Thread(target=self._run_check, args=[check], daemon=True).start()

    def _run_check(self, check: Check) -> None:
        try:
            checked = check.run(lambda: self._check is check)
        except Exception as error:  # the picture is still worth having
            checked = Checked([], str(error), ran=False)
        with suppress(RuntimeError):  # the viewer has been left
            self.call_from_thread(self._list_findings, check, checked)

    def _list_findings(self, check: Check, checked: Checked) -> None:
        if check is self._check:
            self._checked = checked
            lines = list(map(wording.finding_line, checked.findings))
            nothing = "nothing found" if checked.judged else "no known fault; damage could pass"
            self._findings.set_options(lines or [nothing] * checked.ran)
            self._findings.border_title = console.printable(f"check: {checked.scope}")
            self._findings.highlighted = 0
            self._follow()

    def _handle_exception(self, error: Exception) -> None:
        """Textual would print a traceback; fmtool has its own way to report a failure."""
        self.failure = self.failure or error
        self.exit()
