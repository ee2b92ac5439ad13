// Fresnel's term under a thin film (KHR_materials_iridescence), after Belcour and Barla 2017, "A Practical Extension
// to Microfacet Theory for the Modeling of Varying Iridescence".

// What does not depend on the surface below.
struct ThinFilm {
    ior: f32,
    top: f32, // the reflectance of its upper face
    grazing: f32, // Schlick's weight at its lower face
    once: vec3f, // the colour of the interference after one round trip within it
    twice: vec3f,
}

// The eye's response to the cosine of the phase, over the spectrum. The paper fits the CIE curves with four Gaussians
// in frequency, whose Fourier transforms these are: one for each of X, Y and Z, and one for X's second peak.
fn interference(path_nm: f32) -> vec3f {
    let centre = vec4f(1.6810e-3, 1.7953e-3, 2.2084e-3, 2.2399e-3);
    let variance = vec4f(4.3278e-9, 9.3046e-9, 6.6121e-9, 4.5282e-9);
    let area = vec4f(0.84659, 1.00022, 1.00112, 0.15387);
    let phase = 6.28318530718 * min(path_nm, 1e5);
    let waves = area * cos(centre * phase) * exp(-variance * (phase * phase));
    return vec3f(3.2404542, -0.9692660, 0.0556434) * (waves.x + waves.w)
        + vec3f(-1.5371385, 1.8760108, -0.2040259) * waves.y
        + vec3f(-0.4985314, 0.0415560, 1.0572252) * waves.z;
}

fn thin_film(given_ior: f32, thickness_nm: f32, cosine: f32) -> ThinFilm {
    let ior = clamp(given_ior, 1.0, 1e3);
    let inside = sqrt(saturate(1.0 - (1.0 - cosine * cosine) / (ior * ior)));
    let amplitude = (ior - 1.0) / (ior + 1.0);
    let top = mix(amplitude * amplitude, 1.0, fifth_power(1.0 - cosine));
    let path = 2.0 * ior * inside * thickness_nm;
    return ThinFilm(ior, top, fifth_power(1.0 - inside), interference(path), interference(2.0 * path));
}

// Airy's sum to the second order, over a surface that would reflect `f0` in air.
fn film_over(film: ThinFilm, f0: vec3f) -> vec3f {
    let root = sqrt(clamp(f0, vec3f(), vec3f(0.9999)));
    let ior = (1.0 + root) / (1.0 - root);
    let amplitude = (ior - film.ior) / (ior + film.ior);
    let bottom = mix(amplitude * amplitude, vec3f(1.0), film.grazing);
    let entering = 1.0 - film.top;
    let round_trip = min(film.top * bottom, vec3f(0.9999));
    let returning = entering * entering * bottom / (1.0 - round_trip);
    // A round trip turns the wave over when the surface below is denser than the film.
    let wave = -sign(amplitude) * sqrt(round_trip);
    return saturate(film.top + returning + 2.0 * (returning - entering) * wave * (film.once + wave * film.twice));
}
