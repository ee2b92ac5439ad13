"""frusta as a widget in a PySide6 window."""

from PySide6.QtWidgets import QApplication, QCheckBox, QPushButton, QVBoxLayout, QWidget

import frusta as fr


class Window(QWidget):
    def __init__(self):
        super().__init__(windowTitle="frusta in Qt")
        scene = fr.Scene(environment="studio", background="#203040")
        paint = fr.Material(base_color="orangered")
        scene.add(fr.Mesh.box(), paint)
        self.host = fr.QtHost(scene, fr.Camera.look_at((1.5, 1.2, 2.5), (0, 0, 0)), parent=self)

        self.button, self.timings = QPushButton("Paint it green"), QCheckBox("Timings")
        self.button.clicked.connect(lambda: paint.update(base_color="limegreen"))
        self.timings.toggled.connect(self.host.show_overlay)

        layout = QVBoxLayout(self)
        layout.addWidget(self.host.widget, stretch=1)
        layout.addWidget(self.button)
        layout.addWidget(self.timings)
        self.resize(640, 540)

    def closeEvent(self, event):
        self.host.close()


if __name__ == "__main__":
    app = QApplication()
    window = Window()
    window.show()
    app.exec()
