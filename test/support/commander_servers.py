"""The bench's services and actions. Each answers at the bench's next step, unless it hangs."""

from types import SimpleNamespace as Message

EXECUTING, CANCELING, SUCCEEDED, CANCELED, ABORTED = 2, 3, 4, 5, 6


class Server:
    is_there, hangs = True, False

    def __init__(self, bench):
        self.bench, self.queue = bench, []

    def step(self):
        while self.queue and not self.hangs:
            self.serve(*self.queue.pop(0))


class SwitchServer(Server):
    """`Trigger` or `SetBool`. It refuses to switch off as often as `refusals` says."""

    refusals, is_on = 0, False

    def serve(self, _part, fields, answer):
        is_refused = fields.get("data") is False and self.refusals > 0
        self.refusals -= is_refused
        self.is_on = self.is_on if is_refused else fields.get("data")
        answer(Message(success=not is_refused, message="jammed" if is_refused else ""))


class GoalServer(Server):
    """A goal runs until the test ends it, or until a step after its cancel is accepted."""

    rejects = refuses_to_cancel = ignores_cancel = False

    def __init__(self, bench, action):
        super().__init__(bench)
        self.action, self.goals, self.news = action, {}, {}

    @property
    def running(self):
        return [goal for goal, status in self.goals.items() if status < SUCCEEDED]

    def begin(self, goal=b"another client's"):
        self._set(goal, EXECUTING)

    def end(self, status=SUCCEEDED, goals=(), **result):
        for goal in goals or self.running:
            self._set(goal, status, **result)

    def give_feedback(self, **fields):
        self.news[self.running[0]].feedback = Message(**fields)

    def step(self):
        for goal in self.running:
            if self.goals[goal] == CANCELING and not (self.hangs or self.ignores_cancel):
                self._set(goal, CANCELED)
        super().step()

    def serve(self, part, fields, answer):
        if part == "send_goal":
            self._take(fields, answer)
        else:
            answer(Message(return_code=self._cancel(bytes(fields["goal_info"]["goal_id"]["uuid"]))))

    def _take(self, goal, news):
        news.is_accepted = not self.rejects
        if not self.rejects:
            self.news[goal] = news
            self.begin(goal)

    def _cancel(self, goal):
        if any(goal) and self.goals.get(goal) != EXECUTING:  # rcl says 3 while CANCELING too.
            return 3 if goal in self.goals else 2
        for each in self.running if not self.refuses_to_cancel else ():
            if goal in (each, bytes(16)):
                self._set(each, CANCELING)
        return int(self.refuses_to_cancel)

    def _set(self, goal, status, **result):
        self.goals[goal] = status
        if status >= SUCCEEDED and (news := self.news.pop(goal, None)):
            news.status, news.result = status, Message(**result)
        statuses = [
            Message(goal_info=Message(goal_id=Message(uuid=each)), status=status)
            for each, status in self.goals.items()
        ]
        message = Message(status_list=statuses)
        self.bench.commander.note_input(self.action.status, message, self.bench.now)
