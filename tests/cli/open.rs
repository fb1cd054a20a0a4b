//! `rotable open`, with a script in place of the browser.

use std::os::unix::fs::PermissionsExt;

use crate::support::{Folder, Process, assert_has, case, eventually};

#[tokio::test]
async fn it_opens_the_console_on_the_file_and_offers_no_other() {
    let folder = Folder::new();
    folder.write("browser", "#!/bin/sh\necho \"$1\" >part && mv part visited\n");
    std::fs::set_permissions(folder.path("browser"), PermissionsExt::from_mode(0o755)).unwrap();
    folder.write("my fleet.csv", case("paper"));
    let mut open = Process::spawn(folder.command("open my~fleet.csv").env("BROWSER", "./browser"));
    let address = open.first_line().replace("listening on ", "");
    let visited = async || std::fs::read_to_string(folder.path("visited")).ok();
    assert_eq!(eventually("the browser", visited).await.trim(), address);

    let agent = ureq::Agent::config_builder().proxy(None).build().new_agent();
    let get = |url: &str| agent.get(url).call().map(|it| it.into_body().read_to_string().unwrap());
    let page = get(&address).unwrap();
    let path = page.split("data-sample=\"").nth(1).and_then(|rest| rest.split('"').next()).unwrap();
    let server = address.split("/console").next().unwrap();
    assert_eq!(get(&format!("{server}{path}")).unwrap(), case("paper"));
    let guessed = get(&format!("{server}/console/samples/my%20fleet.csv"));
    assert!(matches!(guessed, Err(ureq::Error::StatusCode(404))));
    assert_has(&folder.error("open missing.csv"), "cannot read missing.csv");
}
