import random
from collections import deque

from drivers.late_replies import LateReplies


def test_only_a_requests_own_reply_is_ever_called_fresh():
    """Against a unit that answers in order, but loses, refuses and holds back replies at random."""
    for seed in range(100):
        chance, late, on_the_way, believed = random.Random(seed), LateReplies(), deque(), 0
        for request in range(200):
            count = chance.choice([2, 2, 4, 20])
            if late.could_pass_for(count, 0) and chance.random() < 0.8:
                count = late.size_that_clears(count)
            if chance.random() > 0.1:
                on_the_way.append((request, None if chance.random() < 0.1 else count))
            while len(on_the_way) > 1 and chance.random() < 0.5:
                on_the_way.popleft()  # it came while nobody listened
            if not on_the_way or chance.random() < 0.2:
                late.expect(count, 1)
                continue
            answered, size = on_the_way.popleft()
            if late.heard(size, count, 1):
                assert answered == request
                believed += 1
        assert believed


def test_a_reply_is_given_up_in_the_end():
    late = LateReplies()
    late.expect(4, until_s=10)
    assert late.could_pass_for(4, 9) and not late.could_pass_for(2, 9) and not late.could_pass_for(4, 11)
