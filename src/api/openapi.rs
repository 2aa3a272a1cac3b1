//! The OpenAPI document and its page. Each route declares its own replies, and gets the common ones here.

use axum::Router;
use axum::http::HeaderValue;
use axum::http::header::CONTENT_SECURITY_POLICY;
use axum::middleware::map_response;
use axum::response::Response;
use serde_json::{Map, Value, json};
use utoipa::OpenApi;
use utoipa_swagger_ui::{Config, SwaggerUi};

use super::App;
use super::error::{PROBLEM_JSON, Problem};

const PAGE_POLICY: &str = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'none'";

/// Aliases of numbers become schemas of these names, which generated clients would make types of.
const ALIASES: [&str; 2] = ["i64", "u32"];

#[derive(OpenApi)]
#[openapi(
    info(title = "pathweight", description = "Turns a path plan into IGP link costs, and rolls them out."),
    components(schemas(Problem)),
    security(("token" = [])),
    tags(
        (name = "plans", description = "The paths that traffic should take."),
        (name = "rollouts", description = "The steps that change the routers."),
        (name = "network", description = "The topology, and what the routers have."),
        (name = "operations", description = "Drains, the freeze and the audit trail."),
        (name = "daemon", description = "Health and metrics."),
    )
)]
pub struct Outline;

/// Serves the document at `/openapi.json`, and its page at `/docs`.
pub fn routes(described: &utoipa::openapi::OpenApi) -> Router<App> {
    // The default validator is a service on the internet.
    let config = Config::from("../openapi.json").validator_url("none").use_base_layout();
    let page = SwaggerUi::new("/docs").external_url_unchecked("/openapi.json", complete(described));
    Router::from(page.config(config)).layer(map_response(async |mut response: Response| {
        response
            .headers_mut()
            .insert(CONTENT_SECURITY_POLICY, HeaderValue::from_static(PAGE_POLICY));
        response
    }))
}

fn complete(described: &utoipa::openapi::OpenApi) -> Value {
    let mut document = json!(described);
    for alias in ALIASES {
        let schemas = document["components"]["schemas"].as_object_mut();
        if let Some(Value::Object(schema)) = schemas.and_then(|schemas| schemas.remove(alias)) {
            inline(&mut document, &json!(format!("#/components/schemas/{alias}")), &schema);
        }
    }
    document["components"]["securitySchemes"]["token"] = json!({
        "type": "http",
        "scheme": "bearer",
        "description": "A secret of the token file, where the daemon has one. GET needs the read role, approving and aborting the approve role, and all else the write role.",
    });
    for (path, item) in document["paths"].as_object_mut().into_iter().flatten() {
        for (method, operation) in item.as_object_mut().into_iter().flatten() {
            complete_operation(path, method != "get", operation);
        }
    }
    document
}

fn inline(node: &mut Value, reference: &Value, schema: &Map<String, Value>) {
    match node {
        Value::Object(keys) if keys.get("$ref") == Some(reference) => {
            keys.remove("$ref");
            keys.extend(schema.clone());
        }
        Value::Object(keys) => keys.values_mut().for_each(|node| inline(node, reference, schema)),
        Value::Array(items) => items.iter_mut().for_each(|node| inline(node, reference, schema)),
        _ => {}
    }
}

fn complete_operation(path: &str, writes: bool, operation: &mut Value) {
    let guarded = operation.get("security").is_none();
    let has_parameters = operation.get("parameters").is_some();
    let has_body = operation.get("requestBody").is_some();
    let common = [
        (has_parameters || has_body, "400", "A parameter or the document is invalid."),
        (guarded, "401", "The token is missing or unknown."),
        (guarded, "403", "The token may not do this, or the request is from another origin."),
        (path.contains('{'), "404", "There is no such thing."),
        (has_body, "408", "The body stopped coming."),
        (writes, "409", "The daemon's state does not allow it."),
        (writes, "412", "The revision in force is not the one named."),
        (has_body, "413", "The body is too large."),
        (writes, "415", "The body has a media type that a web form could send."),
        (writes, "429", "Too many requests are waiting."),
        (guarded, "500", "The database or the daemon failed."),
        (guarded, "503", "The daemon is a standby, is stopping, or cannot read the routers."),
    ];
    let responses = &mut operation["responses"];
    for (_, status, description) in common.into_iter().filter(|(applies, ..)| *applies) {
        responses[status] = json!({"description": description});
    }
    for response in responses.as_object_mut().into_iter().flat_map(|all| all.values_mut()) {
        if response.get("content").is_none() {
            response["content"] =
                json!({PROBLEM_JSON: {"schema": {"$ref": "#/components/schemas/Problem"}}});
        }
    }
    if !writes {
        return;
    }
    responses["429"]["headers"]["Retry-After"] =
        json!({"description": "Seconds to wait.", "required": true, "schema": {"type": "integer"}});
    let conditions = [
        (
            "If-Match",
            "Make the change only while this `ETag` is the one in force.",
            json!({"type": "string"}),
        ),
        (
            "If-None-Match",
            "Make the change only while there is no revision yet.",
            json!({"type": "string", "enum": ["*"]}),
        ),
    ];
    if let Some(parameters) = operation.get_mut("parameters").and_then(Value::as_array_mut) {
        let schema = json!({"type": "string", "maxLength": super::request::LONGEST_REMARK});
        parameters.push(json!({"name": "comment", "in": "query", "required": false, "description": "Why, for the audit trail.", "schema": schema}));
        parameters.extend(conditions.map(|(name, description, schema)| {
            json!({"name": name, "in": "header", "required": false, "description": description, "schema": schema})
        }));
    }
}
