"""Collect the gems of a floating island. platformer_art.py makes the art.

WASD or the arrows walk, Shift runs, Space jumps, Q and E turn the camera, Tab shows the timings, Escape quits.
"""

import numpy as np
import platformer_art as art
import pygame

import frusta as fr

WALK, RUN, JUMP, GRAVITY = 2.6, 6.0, 8.6, 22.0
RADIUS, STEP = 0.3, 0.35  # of the hero, and the highest ledge that it walks up
BOOM = 6.0  # from the hero to the camera
SOLID, DETAIL, GEMS, MAP = 1, 2, 4, 8  # layers: rays see the first alone, and the minimap leaves out the second
START, UP = np.array([0.0, 0, 7]), np.array([0.0, 1, 0])
SKY = "#a9d8f5"
# The middle of each block's top, and its width, height and depth.
BLOCKS = [
    ((0, 0, 0), (24, 3, 24)),
    ((0, 1, -1), (4, 1, 4)),
    ((3.5, 2, -4.5), (3, 2, 3)),
    ((7.5, 3, -8), (3, 3, 3)),
    ((3, 4, -11.5), (3, 1, 3)),
    ((-1.5, 5, -14), (3, 1, 3)),
    ((-7.5, 5.5, -16), (6, 2, 6)),
    ((-8, 3.5, 2), (2, 3.5, 8)),
]
TREES = [(-5.5, 0, -6.5), (-9.5, 0, -9), (9, 0, 0), (9.5, 0, 8.5), (-9.5, 0, 9.5), (-9, 5.5, -17.5)]
GEM_SPOTS = [(0, 0.8, 3), (5, 0.8, 2), (-5.5, 0.8, 1), *(np.add(top, (0, 0.9, 0)) for top, _ in BLOCKS[1:7])]


class Game:
    def __init__(self):
        self.rng = np.random.default_rng(1)
        self.scene = scene = fr.Scene("sky", SKY, environment_intensity=0.7, fog=fr.Fog(SKY, 0.012, 25), bloom=0.8)
        scene.add_light(fr.DirectionalLight((0.7, -1, -0.45), 2.6, shadows=True, color="#fff0d8", shadow_distance=60))
        self.build_level()
        self.hero = scene.add_model(art.fox(), START, layers=DETAIL)
        scene.add(
            art.BALL,
            fr.Material("red", unlit=True),
            (0, 20, 0),
            scale=2,
            parent=self.hero,
            layers=MAP,
            casts_shadow=False,
        )
        self.dust = scene.add_instances(*art.puff(), layers=DETAIL, casts_shadow=False)  # empty until the first step
        self.dust_ages, self.dust_drift = np.zeros(0), np.zeros((0, 3))
        self.cheer = scene.add_text("", (0, 1.8, 0), self.hero, size=22, color="gold", anchor="bottom", layers=DETAIL)

        self.velocity, self.grounded, self.score = np.zeros(3), True, 0
        self.heading = self.yaw = self.stride = self.cheer_until = 0.0
        self.boom, self.focus = BOOM, START + 1.2 * UP
        self.follow(0)

    def build_level(self):
        scene, rng = self.scene, self.rng
        for top, size in BLOCKS:
            scene.add(art.block(*size), art.PAINT, top, layers=SOLID)
        turns = fr.euler(y=rng.uniform(0, 360, len(TREES)))
        scene.add_instances(art.tree(), art.PAINT, TREES, turns, layers=SOLID)
        round_about = np.linspace(0, 2 * np.pi, 22)
        far = np.c_[np.cos(round_about), rng.uniform(-0.25, 0.2, 22), np.sin(round_about)] * rng.uniform(
            40, 75, (22, 1)
        )
        scene.add_instances(art.cloud(), fr.Material(emissive=(0.4, 0.4, 0.42)), far, layers=DETAIL, casts_shadow=False)

        # Rays from above plant the grass, in patches, on whatever turf they meet.
        spots = rng.uniform((-12, 9, -19), (12, 9, 12), (14_000, 3))
        spots = spots[np.sin(0.9 * spots[:, 0] + 2) * np.cos(0.7 * spots[:, 2]) > rng.uniform(-0.4, 0.9, len(spots))]
        hits = scene.raycast(spots, -UP, layers=SOLID)
        roots = hits.position[hits.normal[:, 1] > 0.999]
        self.wind = fr.Material(roughness=0.85, vertex=art.WIND, reach=0.4, params={"time": 0.0, "hero": (0, 0, 0)})
        turns, heights, phases = rng.uniform((0, 0.16, 0), (360, 0.36, 1), (len(roots), 3)).T
        scene.add_instances(
            art.tuft(), self.wind, roots, fr.euler(y=turns), heights, custom=phases, layers=DETAIL, casts_shadow=False
        )

        glow = fr.Material("#ffd24a", roughness=0.35, emissive=(1.5, 0.8, 0.0))
        self.gem_spots = np.array(GEM_SPOTS)
        self.gems = scene.add_instances(art.gem(), glow, self.gem_spots, layers=GEMS)
        signs = {
            "Space to jump": (0, 0.55, 1.2),
            "Shift to leap further": (7.5, 4.8, -8),
            "The summit": (-7.5, 7.4, -16),
        }
        scene.add_text(list(signs), list(signs.values()), size=15, backing="#20304090", outline=None, layers=DETAIL)

    def advance(self, dt, right=0, ahead=0, run=False, jump=False, turn=0):
        """Play for `dt` seconds, with each of the controls from -1 to 1."""
        self.yaw += 110 * turn * dt
        self.move(dt, right * direction(self.yaw - 90) + ahead * direction(self.yaw), RUN if run else WALK, jump)
        self.animate(dt)
        self.collect()
        self.drift_dust(dt)
        self.follow(dt)
        self.wind.params = {"time": self.scene.time, "hero": tuple(self.hero.position)}
        self.scene.advance(dt)

    def move(self, dt, wish, pace, jump):
        position, velocity = np.array(self.hero.position), self.velocity
        if wish.any():
            wish = wish / np.linalg.norm(wish)
            wanted = np.degrees(np.arctan2(-wish[0], -wish[2]))
            self.heading += ((wanted - self.heading + 180) % 360 - 180) * ease(14, dt)
        velocity[::2] += (pace * wish - velocity)[::2] * ease(10 if self.grounded else 4, dt)
        if jump and self.grounded:
            velocity[1] = JUMP
            self.raise_dust(6, 1.2)

        for _ in range(2):  # slide along a wall, and stop in a corner
            step, waist = velocity * (dt, 0, dt), position + (STEP + RADIUS) * UP
            if (length := np.linalg.norm(step)) < 1e-6:
                break
            wall = self.scene.spherecast(waist, step, RADIUS, length + 0.02, layers=SOLID)
            away = wall.normal * (1, 0, 1)
            if not wall or away @ step >= 0:
                position += step
                break
            away /= np.linalg.norm(away)
            velocity -= away * (velocity @ away - 0.01)

        rise = velocity[1] * dt - GRAVITY * dt * dt / 2
        velocity[1] -= GRAVITY * dt
        if rise > 0 and self.scene.raycast(position + UP, UP, 0.4 + rise, layers=SOLID):
            rise = velocity[1] = 0
        feet = position + STEP * UP + RADIUS * np.array([(1, 0, 0), (-1, 0, 0), (0, 0, 1), (0, 0, -1)]) * 0.8
        drop = self.scene.raycast(feet, -UP, layers=SOLID).distance.min() - STEP
        self.grounded = bool(rise < 0 and drop <= -rise)
        position[1] += -drop if self.grounded else rise
        if position[1] < -20:
            position, velocity[:] = START + 3 * UP, 0
        self.hero.position, self.hero.rotation = position, fr.euler(y=self.heading)
        if self.grounded:
            if velocity[1] < -6:
                self.raise_dust(10, 2.0)
            velocity[1] = 0

    def animate(self, dt):
        speed = np.hypot(*self.velocity[::2])
        if not self.grounded:
            self.hero.play("jump", fade=0.1)
            return
        weights = [np.interp(speed, (0, WALK, RUN), row) for row in np.eye(3)]
        self.hero.play(dict(zip(("idle", "walk", "run"), weights, strict=True)), fade=0.12)
        self.stride += speed * dt * (speed > 1.2 * WALK)
        if self.stride > 0.6:
            self.stride = 0
            self.raise_dust(2, 0.5)

    def collect(self):
        near = np.linalg.norm(self.gem_spots - self.hero.position - 0.7 * UP, axis=1) < 0.9
        if near.any():
            self.gems.remove(near)
            self.gem_spots = self.gem_spots[~near]
            self.score += int(near.sum())
            self.cheer.text = f"{self.score} of {len(GEM_SPOTS)}" if len(self.gems) else "All of them!"
            self.cheer_until = self.scene.time + 1.5
        self.cheer.visible = self.scene.time < self.cheer_until or not len(self.gems)
        bob = 0.1 * np.sin(3 * self.scene.time + self.gem_spots[:, :1])
        self.gems.update(positions=self.gem_spots + bob * UP, rotations=fr.euler(y=120 * self.scene.time))

    def raise_dust(self, count, speed):
        turns = self.rng.uniform(0, 2 * np.pi, count)
        drift = np.c_[speed * np.cos(turns), self.rng.uniform(0.3, 0.9, count), speed * np.sin(turns)]
        self.dust.append(self.hero.position + 0.15 * drift)
        self.dust_ages, self.dust_drift = (
            np.append(self.dust_ages, np.zeros(count)),
            np.vstack([self.dust_drift, drift]),
        )

    def drift_dust(self, dt):
        ages = self.dust_ages + dt / 0.6
        self.dust.remove(ages >= 1)
        self.dust_ages, self.dust_drift = ages[ages < 1], self.dust_drift[ages < 1] * (1 - ease(3, dt))
        colors = np.c_[np.ones((len(self.dust), 3)), 0.7 * (1 - self.dust_ages)]
        self.dust.update(
            positions=self.dust.positions + self.dust_drift * dt, scales=0.2 + 0.4 * self.dust_ages, colors=colors
        )

    def follow(self, dt):
        """Put the camera behind the hero. It jumps in front of a wall, and eases back out."""
        head = self.hero.position + 1.2 * UP
        self.focus = np.array([head[0], self.focus[1] + (head[1] - self.focus[1]) * ease(8, dt), head[2]])
        back = 0.33 * UP - 0.94 * direction(self.yaw)
        room = min(self.scene.spherecast(head, back, 0.25, BOOM, layers=SOLID).distance, BOOM)
        self.boom = max(min(room, self.boom + (room - self.boom) * ease(3, dt)), 0.3)
        self.camera = fr.Camera.look_at(
            head + self.boom * back,
            self.focus + 0.5 * UP * self.boom / BOOM - back,
            fov_y=55,
            near=0.1,
            layers=SOLID | DETAIL | GEMS,
        )

    def draw(self, host, screen):
        host.draw(self.scene, self.camera, screen)
        side = screen.height // 4
        corner = pygame.Rect(screen.width - side - side // 8, side // 8, side, side)
        above = fr.Camera.look_at((0, 24, -3.5), (0, 0, -3.5), (0, 0, -1), ortho_height=34, layers=SOLID | GEMS | MAP)
        host.draw(self.scene, above, screen, viewport=corner)
        pygame.draw.rect(screen, "white", corner.inflate(4, 4), width=2, border_radius=4)


def direction(yaw):
    """The level direction that is so many degrees to the left of -Z."""
    return np.array([-np.sin(np.radians(yaw)), 0, -np.cos(np.radians(yaw))])


def ease(rate, dt):
    """The share of the way to a goal that is covered in `dt`, whatever the frame rate."""
    return 1 - np.exp(-rate * dt)


def controls(held, pressed):
    def axis(more, less):
        return any(held[key] for key in more) - any(held[key] for key in less)

    return {
        "right": axis((pygame.K_d, pygame.K_RIGHT), (pygame.K_a, pygame.K_LEFT)),
        "ahead": axis((pygame.K_w, pygame.K_UP), (pygame.K_s, pygame.K_DOWN)),
        "turn": axis([pygame.K_q], [pygame.K_e]),
        "run": held[pygame.K_LSHIFT] or held[pygame.K_RSHIFT],
        "jump": pygame.K_SPACE in pressed,
    }


def main():
    pygame.display.init()
    screen = pygame.display.set_mode((960, 540), pygame.RESIZABLE)
    pygame.display.set_caption("Platformer: loading")
    clock, game, timings = pygame.time.Clock(), Game(), False

    with fr.PygameHost(antialias="fxaa") as host:
        host.prepare(game.scene, game.camera)
        while True:
            game.draw(host, screen)
            pygame.display.set_caption(f"Platformer: {game.score} of {len(GEM_SPOTS)} gems")
            pygame.display.flip()
            dt = min(clock.tick(60) / 1000, 0.1)

            events = pygame.event.get()
            pressed = {event.key for event in events if event.type == pygame.KEYDOWN}
            if pygame.K_ESCAPE in pressed or any(event.type == pygame.QUIT for event in events):
                break
            if pygame.K_TAB in pressed:
                timings = not timings
                host.show_overlay(timings)
            game.advance(dt, **controls(pygame.key.get_pressed(), pressed))
    pygame.quit()


if __name__ == "__main__":
    main()
