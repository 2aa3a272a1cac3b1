//! Typed positions in a topology or a plan. An id means nothing outside the value that issued it.

macro_rules! id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);

        impl $name {
            /// The input limits keep every position far below 2^32.
            pub(crate) const fn new(index: usize) -> Self {
                Self(index as u32)
            }

            /// The position, counted from 0.
            pub const fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

id! {
    /// A router of a topology.
    RouterId
}
id! {
    /// A link of a topology.
    LinkId
}
id! {
    /// One direction of a link.
    ArcId
}
id! {
    /// A flow of a plan.
    FlowId
}

impl LinkId {
    /// The direction from `a` to `b`, then the one back.
    pub const fn arcs(self) -> [ArcId; 2] {
        [ArcId(2 * self.0), ArcId(2 * self.0 + 1)]
    }
}

impl ArcId {
    /// The link that this is a direction of.
    pub const fn link(self) -> LinkId {
        LinkId(self.0 / 2)
    }

    /// The other direction of the same link.
    pub const fn reverse(self) -> Self {
        Self(self.0 ^ 1)
    }

    /// Whether this is the direction from `a` to `b`.
    pub(crate) const fn is_forward(self) -> bool {
        self.0 & 1 == 0
    }
}
