"""The network: a U-Net whose weights lie mostly at the coarse levels, where they cost least."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from slr_video.scene.outliers.features import PLANES


def layer(inputs: int, outputs: int, stride: int = 1, side: int = 3) -> nn.Sequential:
    convolution = nn.Conv2d(inputs, outputs, side, stride, (side - 1) // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU())


def doubled(planes: Tensor) -> Tensor:
    return functional.interpolate(planes, scale_factor=2.0, mode="nearest")


class UNet(nn.Module):
    """Gives the log odds of foreground. Layers are named for how many times smaller they are."""

    def __init__(self) -> None:
        super().__init__()
        self.down2 = layer(PLANES, 16, stride=2, side=2)
        self.down4 = nn.Sequential(layer(16, 24, stride=2), layer(24, 24))
        self.down8 = nn.Sequential(layer(24, 40, stride=2), layer(40, 40))
        self.down16 = nn.Sequential(layer(40, 64, stride=2), layer(64, 64), layer(64, 64))
        self.narrow16, self.up8 = nn.Conv2d(64, 40, 1), layer(40, 32)
        self.narrow8, self.up4 = nn.Conv2d(32, 24, 1), layer(24, 24)
        self.narrow4, self.up2 = nn.Conv2d(24, 16, 1), layer(16, 8)
        self.head = nn.Conv2d(8, 4, 1)

    def forward(self, planes: Tensor) -> Tensor:
        at2 = self.down2(planes)
        at4 = self.down4(at2)
        at8 = self.down8(at4)
        at8 = self.up8(at8 + doubled(self.narrow16(self.down16(at8))))
        at4 = self.up4(at4 + doubled(self.narrow8(at8)))
        at2 = self.up2(at2 + doubled(self.narrow4(at4)))
        return torch.pixel_shuffle(self.head(at2), 2)
