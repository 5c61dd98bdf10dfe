# Only controls that a real floor allows: the contact force never turns negative.
study: contact
methods: [iterative]
constraints:
  contact: {min: 0}
search:
  strategy: multistart
