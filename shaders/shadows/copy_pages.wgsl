// Copies runs of pages between the atlas and the cache of still casters, or clears them. See pages.wgsl.
#include "layouts"
#include "shadow_layouts"

override SAVES: bool = false;
// Whether it draws the quads that clear, which need no fragment stage, or those that copy.
override CLEARS: bool = false;

@group(0) @binding(0) var<storage> shadow_maps: array<ShadowMap>;
@group(0) @binding(1) var<storage> quads: array<u32>;
@group(0) @binding(2) var<uniform> atlas_size: vec4f;
@group(0) @binding(3) var source: texture_2d<f32>; // unfilterable

// `tile` is the map's corner and side, and `turn` is how far the source is shifted within it.
struct Quad { @builtin(position) position: vec4f, @location(0) @interpolate(flat) tile: vec3u, @location(1) @interpolate(flat) turn: vec2u }

@vertex
fn vertex_main(@builtin(vertex_index) number: u32, @builtin(instance_index) index: u32) -> Quad {
    let quad = quads[select(index, arrayLength(&quads) - 1u - index, SAVES)];
    let tile = shadow_maps[quad >> 16u].tile;
    let window = shadow_maps[quad >> 16u].window;
    let fields = (vec3u(quad) >> vec3u(5u, 0u, 10u)) & vec3u(31u);
    let corner = ((vec2u(0x1au, 0x34u) >> vec2u(number)) & vec2u(1u)) != vec2u();
    let page_side = tile.z / SHADOW_PAGES;
    let texel = tile.xy + select(fields.xz, fields.yz + 1u, corner) * page_side;
    let clip = (vec2f(texel) / atlas_size.xy * 2.0 - 1.0) * vec2f(1.0, -1.0);
    let turn = vec2u(select(window, -window, SAVES)) % SHADOW_PAGES * page_side;
    return Quad(vec4f(clip * f32(((quad & 0x8000u) != 0u) == CLEARS), 0.0, 1.0), tile, turn);
}

@fragment
fn fragment_main(quad: Quad) -> @builtin(frag_depth) f32 {
    let within = (vec2u(quad.position.xy) - quad.tile.xy + quad.turn) & vec2u(quad.tile.z - 1u);
    return textureLoad(source, quad.tile.xy + within, 0).x;
}
