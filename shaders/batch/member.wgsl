// Reading the row of one member of a batch. The includer binds members.
#include "batch_layouts"
// member_eye_hi() and so on, for each field of the row.
#include "member_fields"

var<private> member: u32;

fn member_texel(index: u32) -> vec4f {
    return textureLoad(members, vec2u(index, member), 0);
}
