//! The keywords of `Code.design`, and the result of `Code.inspect`.

use crate::{
    arrays::shaped,
    code::{AnyCode, read_file},
    error::{exception, parse},
    options::read,
    record::record,
};
use pyo3::{
    exceptions::PyTypeError,
    prelude::*,
    types::{PyDict, PyString},
};
use qcpolar::{Analysis, Code, DesignOptions};

pub fn design_options(keywords: Option<&Bound<PyDict>>) -> PyResult<DesignOptions> {
    let mut options = DesignOptions::default();
    for (keyword, value) in keywords.into_iter().flatten() {
        set(&mut options, keyword.extract()?, &value)?;
    }
    Ok(options)
}

fn set(options: &mut DesignOptions, keyword: &str, value: &Bound<PyAny>) -> PyResult<()> {
    let word = || read::<Option<&str>>(keyword, value);
    match keyword {
        "add_routes" => {
            options.add_routes = value.extract::<Option<AnyCode>>()?.map(|code| code.0);
        }
        "bare" => options.bare = read(keyword, value)?,
        "bch_errors" => options.bch_errors = read(keyword, value)?,
        "budget" => options.budget = read(keyword, value)?,
        "construction" => options.construction = parse(read(keyword, value)?)?,
        "ebn0_db" => options.ebn0_db = read(keyword, value)?,
        "effort" => options.effort = read(keyword, value)?,
        "info_bits" => options.info_bits = read(keyword, value)?,
        "iterations" => options.iterations = read(keyword, value)?,
        "lifting" => options.lifting = read(keyword, value)?,
        "name" => options.name = read(keyword, value)?,
        "objective" => options.objective = word()?.map(parse).transpose()?,
        "payload_bytes" => options.payload_bytes = read(keyword, value)?,
        "prune" => options.prune = read(keyword, value)?,
        "rate" => options.rate = read(keyword, value)?,
        "reliability" if value.is_instance_of::<PyString>() || value.hasattr("__fspath__")? => {
            options.read_reliability(&read_file(value)?).map_err(exception)?;
        }
        "reliability" => options.reliability = read(keyword, value)?,
        "restarts" => options.restarts = read(keyword, value)?,
        "route_block" => options.route_block = read(keyword, value)?,
        "schedule" => options.schedule = word()?.map(parse).transpose()?,
        "seed" => options.seed = read(keyword, value)?,
        "stages" => options.stages = read(keyword, value)?,
        "systematic" => options.systematic = read(keyword, value)?,
        "target_ber" => options.target_ber = read(keyword, value)?,
        "threads" => options.threads = read(keyword, value)?,
        "transmitted_bits" => options.transmitted_bits = read(keyword, value)?,
        _ => {
            let message = format!("unexpected keyword `{keyword}`; `DesignOptions` lists them");
            return Err(PyTypeError::new_err(message));
        }
    }
    Ok(())
}

/// The fields of `qcpolar.CodeFacts`.
#[derive(IntoPyObject)]
struct CodeFacts<'py> {
    bch_errors: usize,
    systematic: bool,
    punctured: usize,
    shortened: usize,
    pruned_units: usize,
    scrambled: bool,
    interleaved: bool,
    routes: usize,
    design: Option<String>,
    girth: Option<usize>,
    cycles_4: Option<u64>,
    cycles_6: Option<u64>,
    cycles_8: Option<u64>,
    threshold_db: Option<f64>,
    target_ber: f64,
    ebn0_db: f64,
    predicted_ber: f64,
    row_ber: Bound<'py, PyAny>,
    lowest_weight: Option<usize>,
    lowest_weight_words: Option<u64>,
    floor_fer: Option<f64>,
    updates_per_iteration: usize,
    box_plus_per_iteration: usize,
    scratch_bytes: usize,
    plan_bytes: usize,
}

pub fn facts<'py>(py: Python<'py>, code: &Code, found: &Analysis) -> PyResult<Bound<'py, PyAny>> {
    let (summary, [cycles_4, cycles_6, cycles_8]) = (code.summary(), found.cycles);
    let (lowest_weight, lowest_weight_words) = found.lightest_words.unzip();
    let row_ber = found.row_ber.iter().map(|ber| ber.unwrap_or(f64::NAN)).collect();
    let facts = CodeFacts {
        bch_errors: summary.bch_errors,
        systematic: summary.systematic,
        punctured: summary.punctured,
        shortened: summary.shortened,
        pruned_units: summary.pruned_units,
        scrambled: summary.scrambled,
        interleaved: summary.interleaved,
        routes: summary.routes,
        design: summary.design,
        girth: found.girth,
        cycles_4,
        cycles_6,
        cycles_8,
        threshold_db: found.threshold_db,
        target_ber: found.target_ber,
        ebn0_db: found.ebn0_db,
        predicted_ber: found.predicted_ber,
        row_ber: shaped(py, row_ber, &[found.row_ber.len()], None)?,
        lowest_weight,
        lowest_weight_words,
        floor_fer: found.floor_fer,
        updates_per_iteration: found.updates_per_iteration,
        box_plus_per_iteration: found.box_plus_per_iteration,
        scratch_bytes: found.scratch_bytes,
        plan_bytes: found.plan_bytes,
    };
    record(py, "CodeFacts", facts)
}
