//! The device configuration, and the server's own.

use amsd_app::ActivityManager;
use amsd_model::intent::args::{parse_bool, parse_number};
use amsd_model::intent::Args;
use amsd_model::{Configuration, Error, ErrorKind, Orientation};

use crate::verbs::{exactly, operands, out, Failure, Outcome, Verb};

pub const VERBS: &[Verb] = &[
    Verb {
        names: &["get-config"],
        usage: "",
        about: "Print the device configuration.",
        example: "",
        run: |args| {
            operands(args, [])?;
            let configuration = ActivityManager::connect()?.get_configuration()?;
            out!("config: {}", qualifiers(&configuration))?;
            Ok(out!("abi: {}", abi())?)
        },
    },
    Verb {
        names: &["set-config"],
        usage: "OPTION...",
        about: "Change the device configuration, which relaunches or tells each activity.
Options:
  --orientation portrait|landscape
  --locale TAG          Such as fr-CA
  --size WIDTHxHEIGHT   In dp
  --density DPI
  --font-scale FACTOR
  --night true|false
  --keyboard true|false
  --reset               Go back to the default, a phone held upright",
        example: "--orientation landscape --night true",
        run: set_config,
    },
    Verb {
        names: &["tune"],
        usage: "KEY VALUE",
        about: "Change a timeout or a limit until the next boot.\n\
            `dumpsys activity settings` lists the keys.",
        example: "timeout.service 60s",
        run: |args| {
            let [key, value] = operands(args, ["KEY", "VALUE"])?;
            let old = ActivityManager::connect()?.tune(key.clone(), value.clone())?;
            Ok(out!("{key}={value} (was {old})")?)
        },
    },
    Verb {
        names: &["hang"],
        usage: "[--allow-restart]",
        about: "Make the server hang until its watchdog has it replaced, after timeout.watchdog.\n\
            Android needs --allow-restart for that. Here it changes nothing.",
        example: "",
        run: hang,
    },
    Verb {
        names: &["get-current-user"],
        usage: "",
        about: "Print the user, which is always 0.",
        example: "",
        run: |args| {
            operands(args, [])?;
            Ok(out!("0")?)
        },
    },
];

fn hang(args: Args) -> Outcome {
    exactly(args.operands(|option, _| Ok(option == "--allow-restart"))?, [])?;
    let manager = ActivityManager::connect()?;
    out!("Hanging the system...")?;
    match manager.hang() {
        Err(error) if error.kind != ErrorKind::DeadObject => Err(error.into()),
        _ => Ok(out!("The server has ended, and a new one takes over.")?),
    }
}

fn set_config(args: Args) -> Outcome {
    let manager = ActivityManager::connect()?;
    let (mut configuration, mut given) = (manager.get_configuration()?, false);
    let others = args.operands(|option, args| {
        given = true;
        apply(&mut configuration, option, args)
    })?;
    if !given || !others.is_empty() {
        return Err(Failure::error("expected options; `am set-config --help` lists them"));
    }
    manager.update_configuration(configuration.clone())?;
    Ok(out!("config: {}", qualifiers(&configuration))?)
}

fn apply(config: &mut Configuration, option: &str, args: &mut Args) -> Result<bool, Error> {
    let invalid = |value: &str| Error::illegal_argument(format!("Invalid {option}: {value}"));
    match option {
        "--reset" => *config = Configuration::default(),
        "--locale" => config.locale = args.value()?,
        "--density" => config.density_dpi = args.number()?,
        "--font-scale" => config.font_scale = args.number()?,
        "--night" => config.night_mode = parse_bool(&args.value()?)?,
        "--keyboard" => config.keyboard = parse_bool(&args.value()?)?,
        "--orientation" => {
            *config = config.rotated(match args.value()?.as_str() {
                "portrait" | "port" => Orientation::Portrait,
                "landscape" | "land" => Orientation::Landscape,
                other => return Err(invalid(other)),
            });
        }
        "--size" => {
            let size = args.value()?;
            let (width, height) = size.split_once('x').ok_or_else(|| invalid(&size))?;
            config.screen_width_dp = parse_number(width)?;
            config.screen_height_dp = parse_number(height)?;
            let wide = config.screen_width_dp > config.screen_height_dp;
            config.orientation = if wide { Orientation::Landscape } else { Orientation::Portrait };
        }
        _ => return Ok(false),
    }
    Ok(true)
}

/// The configuration as resource qualifiers, in Android's order.
fn qualifiers(config: &Configuration) -> String {
    let locale = match config.locale.split('-').collect::<Vec<_>>()[..] {
        [language] => language.to_owned(),
        [language, region] if region.len() == 2 => format!("{language}-r{region}"),
        _ => format!("b+{}", config.locale.replace('-', "+")),
    };
    let (width, height) = (config.screen_width_dp, config.screen_height_dp);
    let orientation = if config.orientation == Orientation::Portrait { "port" } else { "land" };
    let night = if config.night_mode { "night" } else { "notnight" };
    let keyboard = if config.keyboard { "qwerty" } else { "nokeys" };
    let (smallest, dpi) = (width.min(height), config.density_dpi);
    format!(
        "{locale}-sw{smallest}dp-w{width}dp-h{height}dp-{orientation}-{night}-{dpi}dpi-{keyboard}-v34"
    )
}

fn abi() -> &'static str {
    match std::env::consts::ARCH {
        "aarch64" => "arm64-v8a",
        other => other,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(line: &str) -> String {
        let mut configuration = Configuration::default();
        let args = Args::new("set-config", line.split_whitespace().map(String::from));
        args.operands(|option, args| apply(&mut configuration, option, args)).unwrap();
        qualifiers(&configuration)
    }

    #[test]
    fn options_show_in_the_qualifiers() {
        assert_eq!(
            after("--orientation land --night true --locale zh-Hant-TW"),
            "b+zh+Hant+TW-sw411dp-w891dp-h411dp-land-night-420dpi-nokeys-v34"
        );
        assert_eq!(
            after("--night true --reset --size 800x600 --density 160 --keyboard t"),
            "en-rUS-sw600dp-w800dp-h600dp-land-notnight-160dpi-qwerty-v34"
        );
    }
}
