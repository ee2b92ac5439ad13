"""Fly through 50,000 asteroids and shoot them to pieces.

Arrows or WASD steer, Shift boosts, Space fires, Tab shows the timings, Enter starts again, Escape quits.
"""

import numpy as np
import pygame

import frusta as fr

COUNT, FIELD = 50_000, 1500.0  # the field is a cube that wraps round the ship
SMALLEST = 1.6  # a rock below this radius turns to dust when hit
CRUISE, BOOST, TURN_RATE, RELOAD = 22.0, 90.0, 0.9, 0.18
SPACE = "#070a16"


def rock_mesh(rng):
    ball = fr.Mesh.sphere(1, segments=20)
    points = ball.positions.copy()
    for normal in rng.normal(size=(18, 3)):  # chip planes off the ball
        normal /= np.linalg.norm(normal)
        points -= np.maximum(points @ normal - rng.uniform(0.6, 0.9), 0)[:, None] * normal
    return fr.Mesh(points, ball.indices)


class Game:
    def __init__(self, seed=1):
        self.rng = rng = np.random.default_rng(seed)
        self.scene = scene = fr.Scene(background=SPACE, environment_intensity=0.15, fog=fr.Fog(SPACE, 0.005, 120))
        scene.add_light(fr.DirectionalLight(direction=(-1, -0.6, -0.6), intensity=4, color="#ffe9d0", shadows=False))

        places, radii = rng.uniform(-FIELD / 2, FIELD / 2, (COUNT, 3)), 1 + 7 * rng.random(COUNT) ** 5
        places[np.linalg.norm(places, axis=1) < 80] += (0, 0, 160)  # room to start in
        places[0], radii[0] = (0, 0, -60), 7  # and something to shoot at
        self.rocks = scene.add_instances(
            rock_mesh(rng),
            fr.Material(roughness=0.9),
            positions=places,
            rotations=rng.normal(size=(COUNT, 4)),
            scales=radii,
            colors=rng.uniform(0.2, 0.6, (COUNT, 1)) * rng.uniform((0.9, 0.7, 0.55), (1, 0.8, 0.75), (COUNT, 3)),
        )
        self.drift = np.zeros((COUNT, 3))  # a row for each row of the rocks; only fragments move
        self.sparks = scene.add_instances(fr.Mesh.box(0.4), fr.Material(base_color="#ffb347", unlit=True))
        self.spark_drift, self.spark_life = np.zeros((0, 3)), np.zeros(0)

        self.position, self.axes = np.zeros(3), np.eye(3)  # the rows are right, up and back
        self.score, self.hull, self.reload, self.flying = 0, 5, 0.0, False

    @property
    def camera(self):
        _, up, back = self.axes
        return fr.Camera.look_at(self.position, self.position - back, up=up, fov_y=60, near=0.3, far=FIELD / 2)

    def fly(self, dt, yaw, pitch, boost):
        right, up, back = self.axes
        back = back - TURN_RATE * dt * (yaw * right + pitch * up)
        back /= np.linalg.norm(back)
        right = np.cross(up, back)
        right /= np.linalg.norm(right)
        self.axes = np.array([right, np.cross(back, right), back])
        self.flying |= bool(yaw or pitch or boost)
        if self.flying:
            self.position = self.position - back * dt * (BOOST if boost else CRUISE)

    def fire(self, hit):
        """Shoot at what the renderer found under the crosshair."""
        right, up, back = self.axes
        end = hit.position if hit else self.position - 400 * back
        for side in (-1, 1):
            self.scene.debug.line(self.position + side * right - 0.7 * up, end, "cyan")
        self.reload = RELOAD
        if hit and hit.object is self.rocks:
            self.score += 10 if self.shatter(hit.index) else 50

    def shatter(self, row):
        """Replace a rock by sparks and, if it is large enough, by fragments. Returns how many of those."""
        place, radius, color = self.rocks.positions[row], self.rocks.scales[row, 0], self.rocks.colors[row]
        outward = self.rng.normal(size=(4 if radius > SMALLEST else 0, 3))
        self.rocks.remove(row)
        self.rocks.append(place + 0.4 * radius * outward, self.rng.normal(size=(len(outward), 4)), radius / 2, color)
        self.drift = np.concatenate([np.delete(self.drift, row, axis=0), 5 * outward])

        burst = self.rng.normal(size=(60, 3))
        self.sparks.append(place + 0.3 * radius * burst)
        self.spark_drift = np.concatenate([self.spark_drift, 12 * burst])
        self.spark_life = np.concatenate([self.spark_life, self.rng.uniform(0.5, 1.5, len(burst))])
        return len(outward)

    def advance(self, dt):
        if self.reload < 0.6 * RELOAD:
            self.scene.debug.clear()  # the laser's beams
        self.reload -= dt

        # Only fragments, and the rocks that wrap to the far side, are uploaded.
        before = self.rocks.positions
        after = before + dt * self.drift
        after -= FIELD * np.round((after - self.position) / FIELD)
        moved = (after != before).any(axis=1)
        self.rocks.update(index=moved, positions=after[moved])

        gaps = np.linalg.norm(after - self.position, axis=1) - self.rocks.scales[:, 0]
        gaps[self.drift.any(axis=1)] = np.inf  # fragments are harmless
        if self.hull and gaps.min() < 1:
            self.hull -= 1
            self.shatter(gaps.argmin())

        self.spark_life -= dt
        spent = self.spark_life <= 0
        self.sparks.remove(spent)
        self.spark_drift, self.spark_life = self.spark_drift[~spent], self.spark_life[~spent]
        self.sparks.update(positions=self.sparks.positions + dt * self.spark_drift, scales=self.spark_life)


def draw_panel(screen, font, game):
    x, y = screen.get_rect().center
    pygame.draw.circle(screen, "cyan", (x, y), 14, width=2)
    score = font.render(f"{game.score:,}", True, "white")
    screen.blit(score, score.get_rect(topright=(screen.width - 20, 16)))
    for point in range(game.hull):
        pygame.draw.rect(screen, "limegreen", (screen.width - 44 - 30 * point, 56, 24, 8))
    if not game.hull or not game.flying:
        words = "Arrows to fly, Space to fire" if game.hull else "Wrecked. Enter to fly again"
        message = font.render(words, True, "white")
        screen.blit(message, message.get_rect(center=(x, screen.height - 50)))


def main():
    pygame.display.init()
    pygame.font.init()
    screen = pygame.display.set_mode((960, 540), pygame.RESIZABLE)
    font, clock, game, timings = pygame.Font(None, 40), pygame.time.Clock(), Game(), False

    with fr.PygameHost() as host:
        host.prepare(game.scene, game.camera)
        while True:
            host.draw(game.scene, game.camera)
            draw_panel(screen, font, game)
            pygame.display.set_caption(f"Asteroids: {game.score} points")
            pygame.display.flip()
            dt = min(clock.tick(60) / 1000, 0.1)

            events = pygame.event.get()
            pressed, held = {event.key for event in events if event.type == pygame.KEYDOWN}, pygame.key.get_pressed()
            if pygame.K_ESCAPE in pressed or any(event.type == pygame.QUIT for event in events):
                break
            if pygame.K_TAB in pressed:
                timings = not timings
                host.show_overlay(timings)
            if pygame.K_RETURN in pressed:
                game = Game(seed=pygame.time.get_ticks())
            elif game.hull:
                if (pygame.K_SPACE in pressed or held[pygame.K_SPACE]) and game.reload <= 0:
                    game.fire(host.renderer.pick(*screen.get_rect().center))
                yaw = (held[pygame.K_RIGHT] or held[pygame.K_d]) - (held[pygame.K_LEFT] or held[pygame.K_a])
                pitch = (held[pygame.K_UP] or held[pygame.K_w]) - (held[pygame.K_DOWN] or held[pygame.K_s])
                game.fly(dt, yaw, pitch, held[pygame.K_LSHIFT] or held[pygame.K_RSHIFT])
            game.advance(dt)
    pygame.quit()


if __name__ == "__main__":
    main()
