"""frusta in a pygame-ce loop, with pygame's own drawing on top. Click the cube; Tab shows the timings."""

import pygame

import frusta as fr

scene = fr.Scene(environment="studio", background="#203040")
paint = fr.Material(base_color="orangered")
cube = scene.add(fr.Mesh.box(), paint)
camera = fr.Camera.look_at((1.5, 1.2, 2.5), (0, 0, 0))

pygame.display.set_caption("frusta in pygame")
screen = pygame.display.set_mode((640, 480), pygame.RESIZABLE)
clock, running, timings = pygame.time.Clock(), True, False

with fr.PygameHost() as host:
    while running:
        host.draw(scene, camera)
        pygame.draw.rect(screen, "yellow", (20, screen.height - 40, 200, 20))  # a health bar
        pygame.display.flip()
        clock.tick(60)

        for event in pygame.event.get():
            if event.type == pygame.QUIT:
                running = False
            elif event.type == pygame.KEYDOWN and event.key == pygame.K_TAB:
                timings = not timings
                host.show_overlay(timings)
            elif event.type == pygame.MOUSEBUTTONDOWN and host.renderer.pick(*event.pos):
                paint.base_color = "limegreen"

pygame.quit()
