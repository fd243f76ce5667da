"""A slow, obvious highway, written from the model's description. It shares no code with the engine.

It makes the same random draws for the same purposes, so the two must agree cell for cell.
"""

import math
from dataclasses import dataclass

import numpy as np

STREAMS = {"driving": 0, "changing": 1, "entry": 2, "strategy": 3, "exit": 5, "side": 7, "claim": 8}


def draws(run, stream, step, lane, cell):
    """Three uniform numbers."""
    z = (run + (step * 1024 + lane * 16 + STREAMS[stream]) * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    z ^= z >> 31
    h = ((cell + 64) * 0x9E3779B1 + z) % 2**32
    h = ((h ^ h >> 16) * 0x21F0AAAD + (z >> 32)) % 2**32
    h = (h ^ h >> 15) * 0x735A2D97 % 2**32
    h ^= h >> 15
    return [h * 0x915F77F5**power % 2**32 / 2**32 for power in range(3)]


@dataclass
class Car:
    x: int
    v: int
    defector: bool = False


class Oracle:
    def __init__(self, scenario, replicate, cars):
        self.scenario, self.lanes = scenario, cars
        self.length, self.ring = scenario.road.cells, scenario.road.boundary == "ring"
        self.run = int(
            np.random.SeedSequence(scenario.seed, spawn_key=(replicate,)).generate_state(1, np.uint64)[0]
        )
        self.time = self.changes = 0

    def luck(self, stream, lane, cell):
        return draws(self.run, stream, self.time, lane, cell)[0]

    def step(self):
        self.change_lanes()
        for lane in range(len(self.lanes)):
            self.drive(lane)
        self.time += 1

    def neighbour(self, lane, x, direction):
        """The gap to the next car that way, and its speed."""
        laps = (-self.length, 0, self.length) if self.ring else (0,)
        gaps = [((car.x + lap - x) * direction - 1, car.v) for car in self.lanes[lane] for lap in laps]
        return min((pair for pair in gaps if pair[0] >= 0), default=(math.inf, 0))

    def change_lanes(self):
        claims = {}
        for lane, cars in enumerate(self.lanes):
            for car in cars:
                gap, leader = self.neighbour(lane, car.x, +1)
                if not car.defector or gap > car.v - leader:
                    continue
                if self.luck("changing", lane, car.x) >= self.scenario.driving.p_lane_change:
                    continue
                options = {}
                for target in (lane - 1, lane + 1):
                    if 0 <= target < len(self.lanes) and all(
                        other.x != car.x for other in self.lanes[target]
                    ):
                        ahead, leader = self.neighbour(target, car.x, +1)
                        behind, follower = self.neighbour(target, car.x, -1)
                        if ahead > car.v - leader and behind >= follower - car.v:
                            options[target] = ahead
                best = [target for target in options if options[target] == max(options.values())]
                if best:
                    target = best[-1] if self.luck("side", lane, car.x) < 0.5 else best[0]
                    claims.setdefault((target, car.x), []).append((lane, car))
        for (target, x), claimants in claims.items():
            lane, car = claimants[-1] if self.luck("claim", target, x) < 0.5 else claimants[0]
            self.lanes[lane].remove(car)
            self.lanes[target].append(car)
            self.changes += 1

    def drive(self, lane):
        traffic, driving = self.scenario.traffic, self.scenario.driving
        cars = self.lanes[lane]
        if not self.ring:
            for x in range(-driving.vmax, 0):
                if self.luck("entry", lane, x) < traffic.alpha:
                    cars.append(Car(x, driving.vmax, self.luck("strategy", lane, x) >= traffic.cooperators))
        cars.sort(key=lambda car: car.x)
        beyond = range(driving.lookahead)
        if self.ring:
            ahead = [Car(car.x + (lap + 1) * self.length, car.v) for lap in beyond for car in cars]
        else:
            wall = 10**9 if self.luck("exit", lane, -64) < traffic.beta else self.length
            ahead = [Car(wall + k, 0) for k in beyond]
        line = cars + ahead
        speeds = [self.wish(lane, line, i) for i in range(len(cars))]
        settled = False
        while not settled:
            before = list(speeds)
            for i in reversed(range(len(cars))):
                leader_speed = speeds[i + 1] if i + 1 < len(cars) else speeds[0] if self.ring else 0
                speeds[i] = min(speeds[i], line[i + 1].x - line[i].x - 1 + leader_speed)
            settled = speeds == before
        for car, speed in zip(cars, speeds, strict=True):
            car.v = speed
            car.x = (car.x + speed) % self.length if self.ring else car.x + speed
        self.lanes[lane] = [car for car in cars if 0 <= car.x < self.length]

    def wish(self, lane, line, i):
        d, limits = self.scenario.driving, self.scenario.road.speed_limits_kmh
        car, leader = line[i], line[i + 1]
        gap = leader.x - car.x - 1
        sight, start, brake = draws(self.run, "driving", self.time, lane, car.x)
        revised = d.model == "revised-s-nfs"
        q, r = (0, 0) if d.model == "nasch" else (d.q, d.r)

        v = car.v + 1 if not revised or gap >= d.free_gap or car.v <= leader.v else car.v
        v = min(v, d.vmax, round(limits[lane] / 27) if limits else d.vmax)
        s = d.lookahead if sight < r else 1
        room = line[i + s].x - car.x - s
        if start < q:
            v = min(v, max(0, room - line[i + s].v + car.v))
        v = min(v, room)
        if not revised:
            return max(0, v - 1) if brake >= 1 - d.brake else v
        p = d.p1 if gap >= d.free_gap else d.p2 if car.v < leader.v else d.p3 if car.v == leader.v else d.p4
        return v - 1 if brake >= p and v > 1 else v
