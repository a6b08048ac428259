//! Makes the contender that a recipe describes.

use super::{
    calls::{Bare, Reconstruct, Smalld},
    fingerprints::WithFingerprints,
    payloads::{CodecAndCopy, Payloads},
    smalld::{Code, Family, Params, Warmth},
};
use crate::{
    codecs::{
        interface::Codec,
        recipe::{Calls, Recipe},
    },
    shape::Shape,
};

pub fn make(recipe: Recipe, shape: Shape) -> Box<dyn Codec> {
    let code = build_code(recipe, shape);
    // A decode is given the first `k` survivors, as the peers' is.
    let planned = |code| Smalld::new(shape, code, shape.data());
    match recipe.calls {
        Calls::Planned | Calls::Clay => Box::new(planned(code)),
        Calls::AllSurvivors => Box::new(Smalld::new(shape, code, shape.total())),
        Calls::Unplanned => Box::new(Reconstruct::new(shape, code)),
        Calls::BareKernel => Box::new(Bare::new(shape, code.kernel())),
        Calls::Fingerprints => Box::new(WithFingerprints::new(planned(code))),
        Calls::Payloads => Box::new(Payloads::new(shape, code)),
        Calls::CodecAndCopy => Box::new(CodecAndCopy::new(planned(code))),
    }
}

/// The recipe and the shape have the working tree's types, so their names stand for them here.
fn build_code(recipe: Recipe, shape: Shape) -> Code {
    let params = match recipe.calls {
        Calls::Clay => {
            Params::new(Family::Clay, shape.data(), shape.parity(), shape.params.helpers())
        }
        _ => shape.params.to_string().parse(),
    };
    let warmth = match recipe.warmth {
        ::smalld::Warmth::Warm => Warmth::Warm,
        ::smalld::Warmth::Cold => Warmth::Cold,
        _ => Warmth::Unknown,
    };
    let mut builder = Code::builder(params.unwrap()).warmth(warmth);
    if let Some(kernel) = recipe.kernel {
        builder = builder.kernel(kernel.name().parse().unwrap());
    }
    builder.build().unwrap()
}
