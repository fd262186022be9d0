//! A running Lua, from the `lua-src` package, gets a small fix.

use std::path::PathBuf;
use std::process::Command;

use super::rig::{Project, edited};
use crate::support::Outcome;

/// Each request resumes a coroutine that keeps a total, and holds a C function in an upvalue.
const HOST: &str = r#"
#include "lauxlib.h"
#include "lualib.h"

long answer(long n)
{
    static lua_State *lua;
    if (!lua) {
        luaL_openlibs(lua = luaL_newstate());
        luaL_dostring(lua,
            "local abs, total = math.abs, 0 "
            "answer = coroutine.wrap(function(n) while true do "
            "  assert(abs == math.abs and not pcall(error)) collectgarbage() "
            "  total = total + abs(n) n = coroutine.yield(total) end end)");
    }
    lua_getglobal(lua, "answer");
    lua_pushinteger(lua, n);
    lua_call(lua, 1, 1);
    n = lua_tointeger(lua, -1);
    lua_pop(lua, 1);
    return n;
}
"#;

fn package() -> PathBuf {
    let metadata = ["metadata", "--format-version=1", "--filter-platform=host-tuple"];
    let metadata = Outcome::of(Command::new(env!("CARGO")).args(metadata)).json();
    let manifests = metadata["packages"]
        .as_array()
        .unwrap()
        .iter()
        .filter_map(|it| it["manifest_path"].as_str());
    manifests
        .map(|manifest| PathBuf::from(manifest).with_file_name("lua-5.4.7"))
        .find(|it| it.exists())
        .unwrap()
}

#[test]
fn a_running_lua_gets_a_fix() {
    let project = Project::new("cc -g -Ilua");
    project.shell(&format!(
        "mkdir v1 v2 && cp -r '{}' v1/lua && cp -r v1/lua v2",
        package().display()
    ));
    let fixed = project.folder.read("v2/lua/lmathlib.c");
    project.folder.write(
        "v1/lua/lmathlib.c",
        edited(&fixed, &[("if (n < 0) n = (lua_Integer)(0u", "if (n < -1) n = (lua_Integer)(0u")]),
    );
    project.shell("cc -g -fPIE -c $(ls v1/lua/*.c | grep -v lmathlib)");
    for version in ["v1", "v2"] {
        project.build_with(version, &[("app.c", HOST)], "lua/lmathlib.c ../*.o -lm");
    }
    let mut server = project.start("v1");
    assert_eq!([-10, -1].map(|n| server.ask(n)), [10, 9]);
    server.update("--accept math_abs").says(0, &["\napplied\n"]);
    assert_eq!([-10, -1].map(|n| server.ask(n)), [19, 20]);
}
