"""Makes every Python process under Wine use DirectX 12 with FXC."""

from wgpu.backends.wgpu_native.extras import set_instance_extras

# The flags leave out wgpu's validation of indirect draws, whose root constants Wine's ExecuteIndirect ignores.
set_instance_extras(backends=["DX12"], flags=["DiscardHalLabels"], dx12_compiler="fxc")
