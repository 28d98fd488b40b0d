//! An editor that offers no capability gets only what the protocol's first version has.

use serde_json::json;

use super::client::Client;
use crate::support::*;

#[test]
fn a_bare_client_gets_plain_text_flat_symbols_and_labels_as_strings() {
    let (mut client, server) = Client::offering(json!({}));
    assert_eq!(
        (&server["renameProvider"], &server["codeActionProvider"]),
        (&json!(true), &json!(false))
    );
    let text = mono(
        "block b(x) {\n    y = x\n    return y\n}\nwet = dry -> ga‸in(0.5)\npreset \"P\" {}\ntest \"t\" {}",
    );
    assert_eq!(client.type_in("p.vel", &text).ask("hover")["contents"]["kind"], "plaintext");
    let symbols = client.ask("documentSymbol");
    let symbols = symbols.as_array().unwrap();
    assert!(
        symbols.iter().all(|one| one["location"].is_object() && one["kind"].as_u64() <= Some(18))
    );
    assert!(symbols.iter().any(|one| one["name"] == "y" && one["containerName"] == "b"));
    assert!(symbols.iter().any(|one| one["name"] == "P"));
    let help = client.type_in("p.vel", &mono("wet = dry -> gain(‸")).ask("signatureHelp");
    assert!(help["signatures"][0]["parameters"][0]["label"].is_string());
    let help = client.type_in("p.vel", &mono("wet = dry -> gain(1, 2, 3, ‸")).ask("signatureHelp");
    assert!(help["signatures"][0]["parameters"].is_null(), "it would mark the first");
}
