//! The areas or levels, as a pale band of their own colour under their links.

use std::collections::BTreeSet;

use super::Map;
use super::palette::AREAS;
use super::svg::Svg;
use crate::network::{AreaKind, RouterId, Scope};

impl Map<'_> {
    /// Each area or level with its colour, where there are several.
    pub(super) fn areas(&self) -> Vec<(Scope, &'static str)> {
        let topology = self.topology;
        let links = topology.links().filter(|_| !topology.is_flat());
        let scopes: BTreeSet<_> =
            links.map(|link| topology.link_scope(link)).map(|it| (!it.is_backbone(), it)).collect();
        let colours = AREAS[..1].iter().chain(AREAS[1..].iter().cycle());
        scopes.into_iter().map(|it| it.1).zip(colours.copied()).collect()
    }

    pub(super) fn area_name(&self, scope: Scope) -> String {
        let kind = match self.topology.area(scope).map(|area| area.kind) {
            None | Some(AreaKind::Normal) => "",
            Some(AreaKind::Stub) => " (stub)",
            Some(AreaKind::TotallyStubby) => " (totally stubby)",
            Some(AreaKind::Nssa) => " (NSSA)",
            Some(AreaKind::TotallyNssa) => " (totally NSSA)",
        };
        format!("{scope}{kind}")
    }

    /// Lines for a router's tooltip.
    pub(super) fn placement(&self, router: RouterId) -> String {
        let address = self.topology.address(router).map(|address| format!("\n{address}"));
        let area =
            self.topology.router(router).area.map(|area| format!("\naddress in area {area}"));
        address.into_iter().chain(area).collect()
    }

    pub(super) fn write_areas(&self, svg: &mut Svg) {
        let width = if self.is_large() { 9 } else { 18 };
        for (scope, colour) in self.areas() {
            let links =
                self.topology.links().filter(|&link| self.topology.link_scope(link) == scope);
            let band: String =
                links.map(|link| self.layout.arc(link.arcs()[0]).whole().to_string()).collect();
            svg.group(
                "path",
                &[
                    ("class", &"area"),
                    ("data-scope", &scope),
                    ("d", &band),
                    ("fill", &"none"),
                    ("stroke", &colour),
                    ("stroke-width", &width),
                    ("stroke-linecap", &"round"),
                ],
                |svg| svg.text("title", &[], &self.area_name(scope)),
            );
        }
    }
}
